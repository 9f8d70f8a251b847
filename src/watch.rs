//! Keeps an eye on running work: the time, the memory, and the user's wish to stop.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::diagnostic::Diagnostic;
use crate::limits::{Limits, exceeded};
use crate::number::Rational;

const STEPS_BETWEEN_CHECKS: u64 = 1 << 14;
const TIME_BETWEEN_MEMORY_CHECKS: Duration = Duration::from_millis(10);

/// Lets another thread watch and stop an evaluation.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Monitor {
    /// Once it is set, the evaluation soon ends with an error.
    pub stop: AtomicBool,
    /// The steps of work so far.
    pub steps: AtomicU64,
    /// The branches taken so far.
    pub paths: AtomicU64,
}

pub struct Watch {
    pub limits: Limits,
    monitor: Arc<Monitor>,
    started: Instant,
    pub steps: Cell<u64>,
    pub paths: Cell<u64>,
    pub most_states: Cell<u64>,
    most_memory: Cell<u64>,
    next_check: Cell<u64>,
    /// The step at which the work inside [`Self::within`] is given up.
    ceiling: Cell<u64>,
    last_memory_check: Cell<Instant>,
    /// In mebibytes.
    memory_limit: usize,
}

impl Watch {
    pub fn new(limits: Limits, monitor: Arc<Monitor>) -> Self {
        let (steps, paths, most_states, most_memory, next_check) = Default::default();
        let (started, memory_limit) = (Instant::now(), limits.memory.unwrap_or_else(default_memory_limit));
        let last_memory_check = Cell::new(started);
        Self {
            limits,
            monitor,
            started,
            steps,
            paths,
            most_states,
            most_memory,
            next_check,
            ceiling: Cell::new(u64::MAX),
            last_memory_check,
            memory_limit,
        }
    }

    /// Counts work, in units of about one instruction or one word written.
    #[inline]
    pub fn spend(&self, steps: usize) -> Result<(), Diagnostic> {
        self.steps.set(self.steps.get().saturating_add(steps as u64));
        if self.steps.get() < self.next_check.get() { Ok(()) } else { self.check() }
    }

    /// The result of `work`, or `None` if it failed after more than so many steps.
    pub fn within<T, E>(&self, steps: u64, work: impl FnOnce() -> Result<T, E>) -> Option<Result<T, E>> {
        let ceiling = self.steps.get().saturating_add(steps);
        let outer = self.ceiling.replace(ceiling.min(self.ceiling.get()));
        let result = work();
        self.ceiling.set(outer);
        (result.is_ok() || self.steps.get() <= ceiling).then_some(result)
    }

    #[cold]
    fn check(&self) -> Result<(), Diagnostic> {
        if self.steps.get() > self.ceiling.get() {
            return Err(Diagnostic::limit("this attempt has used up its steps"));
        }
        self.monitor.steps.store(self.steps.get(), Relaxed);
        self.monitor.paths.store(self.paths.get(), Relaxed);
        if self.monitor.stop.load(Relaxed) {
            return Err(Diagnostic::limit("interrupted"));
        }
        let now = Instant::now();
        if let Some(timeout) = self.limits.timeout.filter(|timeout| now - self.started > *timeout) {
            return Err(Diagnostic::limit(format!("out of time after {timeout:?}")).note("`--timeout` sets the limit"));
        }
        if now - self.last_memory_check.get() > TIME_BETWEEN_MEMORY_CHECKS {
            self.last_memory_check.set(now);
            self.check_memory(0)?;
        }
        self.next_check.set(self.steps.get().saturating_add(STEPS_BETWEEN_CHECKS));
        Ok(())
    }

    fn check_memory(&self, wanted: usize) -> Result<(), Diagnostic> {
        let is_over = || (self.measure_memory() + wanted) >> 20 >= self.memory_limit;
        if !is_over() {
            return Ok(());
        }
        // The binary's allocator holds freed memory for a while, which would count against the next query.
        // SAFETY: it may be called at any time and on any thread, whether or not it is the global allocator.
        unsafe { libmimalloc_sys::mi_collect(true) };
        if is_over() {
            return Err(exceeded("this needs too many mebibytes of memory", "memory", self.memory_limit));
        }
        Ok(())
    }

    fn measure_memory(&self) -> usize {
        let used = memory_stats::memory_stats().map_or(0, |usage| usage.physical_mem);
        self.most_memory.set(self.most_memory.get().max(used as u64));
        used
    }

    pub fn most_memory(&self) -> u64 {
        self.measure_memory();
        self.most_memory.get()
    }

    /// Asks before building or going through a list or a string of this length.
    pub fn allow_length(&self, length: &Rational) -> Result<usize, Diagnostic> {
        let Some(length) = length.to_usize().filter(|length| *length <= self.limits.length) else {
            let problem = format!("a list or string of length {} is too long", brief(length));
            return Err(exceeded(problem, "length", self.limits.length));
        };
        Ok(length)
    }

    /// Asks before building a list of this length.
    pub fn allow_list(&self, length: &Rational) -> Result<usize, Diagnostic> {
        let length = self.allow_length(length)?;
        if length >= 1 << 20 {
            self.check_memory(length.saturating_mul(3 * size_of::<usize>()))?;
        }
        Ok(length)
    }

    /// Asks before going on to this entry of a list, which may be a range too long to go through.
    #[inline]
    pub fn allow_position(&self, position: &Rational, length: impl FnOnce() -> Rational) -> Result<(), Diagnostic> {
        if position.to_usize() == Some(self.limits.length) { self.allow_length(&length()).map(drop) } else { Ok(()) }
    }

    /// Asks before computing a number of this many bits.
    #[inline]
    pub fn allow_bits(&self, bits: u64) -> Result<(), Diagnostic> {
        if bits <= 64 {
            return Ok(());
        }
        // log10(2) is just over 30102/100000.
        if bits.saturating_mul(30102) / 100_000 > self.limits.digits as u64 {
            return Err(exceeded("a number here has too many digits", "digits", self.limits.digits));
        }
        self.spend(bits as usize / 16)
    }

    /// Asks before holding this many states.
    #[inline]
    pub fn allow_states(&self, states: usize) -> Result<(), Diagnostic> {
        self.most_states.set(self.most_states.get().max(states as u64));
        if states > self.limits.states {
            return Err(exceeded("there are too many different states here", "states", self.limits.states));
        }
        Ok(())
    }

    /// Asks before listing every value of a draw.
    pub fn allow_values(&self, count: &Rational) -> Result<usize, Diagnostic> {
        count.to_usize().filter(|count| *count <= self.limits.states).ok_or_else(|| {
            exceeded(format!("this would try {} values one by one", brief(count)), "states", self.limits.states)
        })
    }

    pub fn allow_depth(&self, depth: usize) -> Result<(), Diagnostic> {
        if depth > self.limits.depth {
            return Err(exceeded("calls are nested too deeply", "depth", self.limits.depth).hint(ENDLESS_RECURSION));
        }
        Ok(())
    }
}

pub const ENDLESS_RECURSION: &str =
    "if this recursion can go on for ever, even with probability 0, write it as a `loop`, which is solved exactly";

fn brief(whole: &Rational) -> String {
    if whole.bits() > 128 { format!("about 2^{}", whole.bits()) } else { whole.to_string() }
}

/// Half of what the machine, its control group and the process's own limits allow, since a growing table doubles.
fn default_memory_limit() -> usize {
    let number_in =
        |path: &str| std::fs::read_to_string(path).ok()?.split_whitespace().find_map(|word| word.parse::<u64>().ok());
    let mut bounds = vec![
        number_in("/proc/meminfo").map_or(Some(8 << 30), |kibibytes| kibibytes.checked_mul(1024)),
        number_in("/sys/fs/cgroup/memory.max"),
        number_in("/sys/fs/cgroup/memory/memory.limit_in_bytes"),
    ];
    // Address space counts what is only reserved, too.
    #[cfg(unix)]
    bounds
        .extend([rlimit::Resource::AS, rlimit::Resource::DATA].map(|limit| limit.get_soft().ok().map(|soft| soft / 2)));
    (bounds.into_iter().flatten().min().unwrap_or(u64::MAX) >> 21) as usize
}
