//! The threads behind a call from Python. The caller only waits, so Ctrl-C reaches it at once.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use rayon::ThreadPool;

use crate::error::{Error, Result};
use crate::panics;
use crate::run::{WATCH_INTERVAL, resources};

/// Waking a thread takes as long as the rest of a quick call, so the caller stays awake for this long.
const WAKEFUL: Duration = Duration::from_millis(1);

struct Kept {
    /// A forked child has none of its parent's threads.
    process: u32,
    pool: ThreadPool,
    memory: u64,
}

/// Starting threads and reading the limits would take longer than most solves. It is locked only under the GIL.
static KEPT: Mutex<Option<Kept>> = Mutex::new(None);

/// Runs `work` without the GIL. It gets the memory that it may use, and a flag that is set if the caller gives up.
pub fn call<T: Send + 'static>(
    py: Python,
    work: impl FnOnce(u64, &AtomicBool) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let ((sender, mut receiver), is_abandoned) = (mpsc::channel(), Arc::new(AtomicBool::new(false)));
    let flag = is_abandoned.clone();
    spawn(move |memory| _ = sender.send(panics::catch(|| work(memory, &flag))))?;
    loop {
        let waiting = &mut receiver;
        match py.detach(move || receive(waiting)) {
            Ok(Ok(result)) => return Ok(result?),
            Ok(Err(panic)) => {
                return Err(Error::Failure(format!("an internal error, please report it: {panic}")).into());
            }
            Err(RecvTimeoutError::Disconnected) => {
                return Err(Error::Failure("the solver's threads have ended".into()).into());
            }
            Err(RecvTimeoutError::Timeout) => py.check_signals().inspect_err(|_| {
                is_abandoned.store(true, Ordering::Relaxed);
                // The next call gets fresh threads, while these wind down.
                KEPT.lock().unwrap_or_else(PoisonError::into_inner).take();
            })?,
        }
    }
}

fn receive<T>(receiver: &Receiver<T>) -> std::result::Result<T, RecvTimeoutError> {
    let started = Instant::now();
    while started.elapsed() < WAKEFUL {
        match receiver.try_recv() {
            Ok(result) => return Ok(result),
            Err(_) => std::thread::yield_now(),
        }
    }
    receiver.recv_timeout(WATCH_INTERVAL)
}

fn spawn(work: impl FnOnce(u64) + Send + 'static) -> Result<()> {
    let (mut kept, process) = (KEPT.lock().unwrap_or_else(PoisonError::into_inner), std::process::id());
    std::mem::forget(kept.take_if(|kept| kept.process != process));
    if kept.is_none() {
        let pool = resources::thread_pool(None)?;
        *kept = Some(Kept { process, memory: pool.install(|| resources::memory(None, 0)), pool });
    }
    if let Some(&Kept { ref pool, memory, .. }) = kept.as_ref() {
        pool.spawn(move || work(memory));
    }
    Ok(())
}
