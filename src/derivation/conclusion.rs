//! Ends a calculation that the rules left open, with a formula that was proved by other means.

use super::Derivation;

/// One formula in each notation.
pub struct ProvedFormula {
    /// A whole Prex expression, with the parameters if there are any.
    pub source: String,
    pub text: String,
    pub latex: String,
    pub mathml: String,
}

const RULE: &str = "proved fixed point";
const NOTE: &str = "The rules gave no closed form. This one was guessed, and then proved to be both an upper and a lower bound; `prex prove` shows how.";

impl Derivation {
    /// Whether its result still holds a `wp`.
    pub fn is_open(&self) -> bool {
        !self.page.closed
            && self.page.induction.is_none()
            && self.page.lines.last().is_some_and(|line| line.rule != "evaluation")
    }

    pub fn conclude(&mut self, ProvedFormula { source, text, latex, mathml }: ProvedFormula) {
        let page = &mut self.page;
        (page.result.text, page.result.latex, page.result.mathml) = (text, latex, mathml);
        if let Some((mut link, mut line)) = page.chain.last().cloned().zip(page.lines.last().cloned()) {
            (link.rule, link.formula) = (RULE.into(), page.result.clone());
            (line.rule, line.source) = (RULE.into(), source);
            page.chain.push(link);
            page.lines.push(line);
        }
        (page.closed, page.notes) = (true, vec![NOTE.into()]);
    }
}
