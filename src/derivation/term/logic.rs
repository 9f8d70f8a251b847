//! Connectives that drop a side whose truth is written out. A condition that is built with them is often just `true`.

use super::{Head, Operator, Sort, Term};

impl Term {
    pub fn and(&self, other: &Term) -> Term {
        self.connected(Operator::And, other)
    }

    pub fn or(&self, other: &Term) -> Term {
        self.connected(Operator::Or, other)
    }

    pub fn not(&self) -> Term {
        self.truth().map_or_else(|| Term::new(Head::Not, [self.clone()]), |truth| (!truth).into())
    }

    pub fn implies(&self, consequence: &Term) -> Term {
        self.not().or(consequence)
    }

    /// `if self { then } else { otherwise }`
    pub fn selects(&self, then: &Term, otherwise: &Term) -> Term {
        match self.truth() {
            Some(false) => otherwise.clone(),
            None if then != otherwise => Term::branch(self.clone(), then.clone(), otherwise.clone()),
            _ => then.clone(),
        }
    }

    fn connected(&self, operator: Operator, other: &Term) -> Term {
        let decisive = operator == Operator::Or;
        match (self.truth(), other.truth()) {
            (Some(truth), _) | (_, Some(truth)) if truth == decisive => decisive.into(),
            (Some(_), _) => other.clone(),
            (None, None) if self != other => Term::binary(operator, Sort::Other, self.clone(), other.clone()),
            _ => self.clone(),
        }
    }
}
