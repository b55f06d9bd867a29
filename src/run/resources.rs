//! The threads and memory that this process was given.

use std::fs;
use std::path::Path;

/// The stack of a thread that solves.
pub const STACK_BYTES: usize = 4 << 20;
/// The program itself, and the tables on their way to the disk.
const BASE_BYTES: u64 = 200 << 20;
/// The index or the list of work.
const BYTES_PER_POINT: u64 = 64;

/// Looks up an environment variable.
type Environment<'a> = &'a dyn Fn(&str) -> Option<String>;

fn real_environment(name: &str) -> Option<String> {
    std::env::var(name).ok()
}

/// The leading number of a variable: Slurm writes `4(x2)` for several nodes.
fn number(environment: Environment, name: &str) -> Option<u64> {
    environment(name)?.trim().split(|c: char| !c.is_ascii_digit()).next()?.parse().ok().filter(|value| *value > 0)
}

fn scheduler_cpus(environment: Environment) -> Option<u64> {
    ["SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NCPUS", "PBS_NUM_PPN", "NSLOTS", "LSB_DJOB_NUMPROC"]
        .iter()
        .find_map(|name| number(environment, name))
}

fn scheduler_memory(environment: Environment) -> Option<u64> {
    let cpus = number(environment, "SLURM_CPUS_ON_NODE").or(scheduler_cpus(environment)).unwrap_or(1);
    let per_cpu = number(environment, "SLURM_MEM_PER_CPU").map(|each| each.saturating_mul(cpus));
    number(environment, "SLURM_MEM_PER_NODE").or(per_cpu).map(|mebibytes| mebibytes.saturating_mul(1 << 20))
}

/// The standard library already heeds the affinity mask and the cgroup's CPU quota.
pub fn threads() -> usize {
    let visible = std::thread::available_parallelism().map_or(1, usize::from);
    let granted = scheduler_cpus(&real_environment).into_iter().chain(number(&real_environment, "RAYON_NUM_THREADS"));
    granted.fold(visible, |least, cpus| least.min(cpus as usize))
}

/// The tightest limit from the cgroup in `membership` (as in /proc/self/cgroup) up to the root at `mount`.
fn cgroup_memory(membership: &str, mount: &Path) -> Option<u64> {
    let limits = membership.lines().filter_map(|line| match line.splitn(3, ':').collect::<Vec<_>>()[..] {
        [_, "", group] => Some((mount.to_owned(), group, "memory.max")),
        [_, controllers, group] if controllers.split(',').any(|name| name == "memory") => {
            Some((mount.join("memory"), group, "memory.limit_in_bytes"))
        }
        _ => None,
    });
    let tightest = |(root, group, file): (std::path::PathBuf, &str, &str)| {
        let levels = Path::new(group.trim_start_matches('/')).ancestors();
        levels
            .filter_map(|level| fs::read_to_string(root.join(level).join(file)).ok()?.trim().parse::<u64>().ok())
            .min()
    };
    limits.filter_map(tightest).min()
}

fn machine_memory() -> Option<u64> {
    let info = fs::read_to_string("/proc/meminfo").ok()?;
    Some(
        info.lines().find_map(|line| line.strip_prefix("MemTotal:"))?.split_whitespace().next()?.parse::<u64>().ok()?
            << 10,
    )
}

/// The memory that the solves of a sweep of `points` may share, if the user sets none.
pub fn memory_for_solves(points: u64) -> u64 {
    let cgroup = fs::read_to_string("/proc/self/cgroup")
        .ok()
        .and_then(|membership| cgroup_memory(&membership, Path::new("/sys/fs/cgroup")));
    // Stacks and allocator arenas count against a limit on address space, though they are hardly touched.
    let address_space = rustix::process::getrlimit(rustix::process::Resource::As).current.map(|limit| limit / 2);
    let limits = [machine_memory().or(Some(8 << 30)), cgroup, scheduler_memory(&real_environment), address_space];
    let usable = limits.into_iter().flatten().min().unwrap_or(0) / 10 * 8;
    usable.saturating_sub(BASE_BYTES + BYTES_PER_POINT * points).max(usable / 4)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn environment(pairs: &'static [(&str, &str)]) -> impl Fn(&str) -> Option<String> {
        |name| pairs.iter().find(|(key, _)| *key == name).map(|(_, value)| value.to_string())
    }

    #[test]
    fn a_schedulers_grant_is_read_from_its_variables() {
        let per_cpu = environment(&[("SLURM_CPUS_ON_NODE", "4(x2)"), ("SLURM_MEM_PER_CPU", "500")]);
        assert_eq!((scheduler_cpus(&per_cpu), scheduler_memory(&per_cpu)), (Some(4), Some(2000 << 20)));
        let whole_node = environment(&[("NSLOTS", "3"), ("SLURM_MEM_PER_NODE", "0")]);
        assert_eq!((scheduler_cpus(&whole_node), scheduler_memory(&whole_node)), (Some(3), None));
    }

    #[test]
    fn the_tightest_cgroup_limit_counts() {
        let mount = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("job/memory.max", "1000\n"),
            ("job/step/memory.max", "max\n"),
            ("memory/old/memory.limit_in_bytes", "700\n"),
        ] {
            fs::create_dir_all(mount.path().join(file).parent().unwrap()).unwrap();
            fs::write(mount.path().join(file), limit).unwrap();
        }
        assert_eq!(cgroup_memory("0::/job/step\n", mount.path()), Some(1000));
        assert_eq!(cgroup_memory("3:cpu:/job\n7:memory:/old\n", mount.path()), Some(700));
        assert_eq!(cgroup_memory("0::/\n", mount.path()), None);
    }
}
