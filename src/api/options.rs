//! What can be chosen when a model is loaded.

use std::num::NonZero;
use std::sync::Arc;

use num_bigint::BigUint;
use num_rational::BigRational;

use super::{Error, field, width};
use crate::base::host::{Host, SharedHost};
use crate::base::limits::Limits;
use crate::engine::{Engine, Monitor, Settings, Shortcut, Switch};

/// How to load and evaluate a [`Model`](crate::Model). The default is the file as it stands, on the fast engine.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The size of the field, a prime or a power of one, in place of the file's own.
    pub field: Option<BigUint>,
    /// Names of `param`s, each with the Prex expression that replaces its value.
    pub params: Vec<(String, String)>,
    /// The greatest width of an [`Enclosure`](crate::Enclosure), which must be positive. Without it every number is exact.
    pub within: Option<BigRational>,
    /// Which engine computes the answers.
    pub engine: Engine,
    /// The most threads that a sweep uses, unless it has a number of its own. One query always runs on one.
    pub threads: Option<NonZero<usize>>,
    /// Bounds on size, work and time.
    pub limits: Limits,
    /// Whether each [`Answer`](crate::Answer) has the strategies behind it. That solves each game a second time.
    pub strategies: bool,
    /// Lets another thread watch and stop the work.
    pub monitor: Arc<Monitor>,
    /// Shortcuts of the fast engine that are forced or switched off. That changes no answer, and is meant for tests.
    pub shortcuts: Vec<(Shortcut, Switch)>,
    pub(crate) host: SharedHost,
}

impl Options {
    /// Chooses the field, as `--field` does.
    #[must_use]
    pub fn field(mut self, prime: impl Into<BigUint>) -> Self {
        self.field = Some(prime.into());
        self
    }

    /// Chooses the field by any text that `--field` takes: a number, a formula such as `2^31-1` or a name such as
    /// `babybear`. Set the limits first, since they bound the formula.
    pub fn field_from_text(mut self, text: &str) -> Result<Self, Error> {
        self.field = Some(field::size(text, &self.limits)?);
        Ok(self)
    }

    /// Lets a number that is out of exact reach be an [`Enclosure`](crate::Enclosure) of at most this width, as
    /// `--within` does.
    #[must_use]
    pub fn within(mut self, width: BigRational) -> Self {
        self.within = Some(width);
        self
    }

    /// The same, by any text that `--within` takes: `2^-100`, `1/1000`, `0.001` or `1e-9`.
    pub fn within_from_text(mut self, text: &str) -> Result<Self, Error> {
        self.within = Some(width::parse(text, &self)?);
        Ok(self)
    }

    /// Takes files, clock and memory from this host. The default is the operating system if the feature `system` is on,
    /// and else a host that has none of them.
    #[must_use]
    pub fn host(mut self, host: impl Host + 'static) -> Self {
        self.host = SharedHost::new(host);
        self
    }

    /// Replaces the value of a `param`, as `--set` does. The last value given for a name counts.
    #[must_use]
    pub fn set(mut self, name: impl Into<String>, expression: impl Into<String>) -> Self {
        let name = name.into();
        self.params.retain(|(earlier, _)| *earlier != name);
        self.params.push((name, expression.into()));
        self
    }

    pub(super) fn settings(&self) -> Settings {
        Settings {
            engine: self.engine,
            field: self.field.clone(),
            within: self.within.clone(),
            shortcuts: self.shortcuts.clone(),
            limits: self.limits.clone(),
            monitor: self.monitor.clone(),
            host: self.host.clone(),
        }
    }
}
