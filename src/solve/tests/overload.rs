//! Queues that always have work.

use super::*;

/// The first queue gets a limit if it has none, and always has work.
fn with_backlog(model: &Model, keeps_routes: bool) -> Model {
    model.with_queues(|index, mut queue| {
        if index == 0 {
            queue.routes.retain(|_| keeps_routes);
            if queue.discipline.is_branching() {
                queue.discipline = Discipline::GatedLimited(3);
            }
            queue = queue.backlogged();
        }
        queue
    })
}

#[test]
fn beside_a_backlog_random_models_agree_with_their_markov_chains() {
    (0..30).into_par_iter().for_each(|seed| {
        let mut dice = Dice::new(seed);
        let model = dice.markov_model(2 + usize::from(seed % 3 == 0), 0.5);
        let model = if seed % 4 == 0 { with_switchovers(&model, &Duration::ZERO) } else { model };
        let model = with_backlog(&model, false);
        let model = if model.used_queues().is_empty() { model } else { at_saturation(&model, dice.between(0.1, 0.5)) };
        let (solution, chain) = (solved(&model, &on_grid()), solve_chain(&model, 50));
        assert!(promise_error(&solution, &chain) < 1e-6 + 1e3 * chain.error_estimate.unwrap(), "seed {seed}");
        assert_eq!(solution.queues[0].mean_jobs, None);
    });
}

#[test]
fn a_backlog_of_any_service_time_agrees_with_the_simulator() {
    let compare = |(seed, service): (usize, Duration)| {
        let full = Queue::new("full", 0.0, service, Discipline::KLimited(4)).backlogged();
        let other = Dice::new(seed as u64).any_queue(1.5);
        let model = at_saturation(&Model::new(vec![full, other.clone(), other]).unwrap(), 0.6);
        assert_agrees_with_simulation(&model, &solved(&model, &with(|options| options.delays = true)), 1)
    };
    assert!(every_duration(1.0).into_par_iter().enumerate().map(compare).all(|compared| compared > 25));
}

#[test]
fn backlogs_alone_share_the_server_by_their_limits() {
    let full =
        |service, discipline| Queue::new("q", 0.0, service, discipline).switchover(deterministic(1.0)).backlogged();
    let queues = vec![
        full(deterministic(2.0), Discipline::KLimited(3)),
        full(exponential(0.5), Discipline::TimeLimited(deterministic(2.0))),
    ];
    let solution = solved(&Model::new(queues).unwrap(), &Options::default());
    for (figures, expected) in solution.queues.iter().zip([[0.3, 0.6, 6.0], [0.4, 0.2, 2.0]]) {
        let found = [figures.throughput, figures.queue_load, figures.mean_visit];
        assert!(found.iter().zip(expected).all(|(found, exact)| (found.unwrap() - exact).abs() < 1e-14), "{found:?}");
    }
}

#[test]
fn what_a_backlog_sends_on_is_simulated_with_exact_flows() {
    let queue = |rate, k| Queue::new("q", rate, exponential(1.0), Discipline::KLimited(k)).switchover(exponential(0.5));
    let model = Model::new(vec![queue(0.0, 2).route(1, 0.5).backlogged(), queue(0.1, 3)]).unwrap();
    assert_eq!(solve(&model, &Options::default()).status, Status::Unsupported);
    let (simulated, chain) =
        (solved(&model, &with(|options| options.method = Some(Method::Simulation))), solve_chain(&model, 80));
    for (found, exact) in simulated.queues.iter().zip(&chain.queues) {
        assert!((found.throughput.unwrap() / exact.throughput.unwrap() - 1.0).abs() < 1e-9);
    }
    assert!((simulated.queues[1].mean_wait.unwrap() / chain.queues[1].mean_wait.unwrap() - 1.0).abs() < 0.025);
}
