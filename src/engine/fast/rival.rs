//! Falls back on concrete draws where symbols cost more than they save.
//!
//! Over a tiny field, counting how the keys of a long chain can coincide is far more work than drawing every value and
//! merging. Which way is cheaper shows only on trying. So when counting has taken long or is refused, the query is tried with
//! concrete draws for as many steps, and if that finishes, its result stands.

use super::run::Caller;
use super::{Endings, Fast, Stop, World};
use crate::diagnostic::{Diagnostic, ErrorKind};

const FIRST_PATIENCE: u64 = 1 << 20;
const LAST_PATIENCE: u64 = 1 << 26;
const GROWTH: u64 = 8;

/// The outermost query, ready to be run again.
pub struct Rival {
    start: World,
    caller: Caller,
    /// The steps spent on counting, and how many there may be before the next attempt.
    counted: u64,
    patience: u64,
    result: Option<Result<Endings, Stop>>,
}

impl Fast {
    pub(super) fn with_rival(
        &mut self,
        start: World,
        caller: Caller,
        run: impl FnOnce(&mut Self) -> Result<Endings, Stop>,
    ) -> Result<Endings, Stop> {
        let rival = Rival { start, caller, counted: 0, patience: FIRST_PATIENCE, result: None };
        let outer = self.rival.replace(rival);
        let own = run(self);
        std::mem::replace(&mut self.rival, outer).and_then(|rival| rival.result).unwrap_or(own)
    }

    /// Does some counting, which must be safe to start again. An error may mean that the rival has finished.
    pub(super) fn count<T>(&mut self, work: impl Fn(&mut Self) -> Result<T, Diagnostic>) -> Result<T, Diagnostic> {
        let watch = self.context.watch.clone();
        while let Some(mut rival) = self.rival.take_if(|rival| rival.patience <= LAST_PATIENCE) {
            let before = watch.steps.get();
            let result = watch.within(rival.patience.saturating_sub(rival.counted), || work(self));
            rival.counted += watch.steps.get() - before;
            let is_refused = matches!(&result, Some(Err(error)) if error.kind == ErrorKind::Limit);
            if is_refused {
                rival.patience = LAST_PATIENCE;
            }
            if is_refused || result.is_none() {
                self.try_rival(&mut rival);
            }
            let is_beaten = rival.result.is_some();
            self.rival = Some(rival);
            match result {
                _ if is_beaten => return Err(Diagnostic::mistake("the rival has the answer")),
                Some(result) => return result,
                None => {}
            }
        }
        work(self)
    }

    fn try_rival(&mut self, rival: &mut Rival) {
        let context = self.context.clone();
        let outer = (self.paths.split_off(1), self.enumerating.replace(1), context.level.replace(1));
        let result = context.watch.within(rival.patience, || self.run(rival.start.clone(), rival.caller));
        self.paths.extend(outer.0);
        self.enumerating = outer.1;
        context.level.set(outer.2);
        match result {
            None => rival.patience *= GROWTH,
            Some(Err(Stop::Error(error))) if error.kind == ErrorKind::Limit => rival.patience = u64::MAX,
            finished => rival.result = finished,
        }
    }
}
