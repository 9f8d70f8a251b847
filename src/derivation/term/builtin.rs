//! The functions of the prelude that the calculator has rules for. This is the one place that knows their names.

use super::{Head, Symbol, Term};
use crate::ir::Aim;

macro_rules! builtins {
    ($($variant:ident $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Builtin {
            $($variant,)*
        }

        impl Builtin {
            pub fn named(name: &str) -> Option<Self> {
                match name {
                    $($name => Some(Self::$variant),)*
                    _ => None,
                }
            }

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

builtins! {
    Indicator "ind", Min "min", Max "max", Abs "abs", Floor "floor", Ceil "ceil", Div "div",
    Numerator "numerator", Denominator "denominator", Error "error", Infinity "infinity",
    ToNat "to_nat", OfNat "of_nat", FieldSize "field_size", Characteristic "characteristic",
    FieldElement "field_element",
    Len "len", Sum "sum", Product "product", Contains "contains", Slice "slice", Drop "drop", Sort "sort",
    ReduceWhile "reduce_while", Minimum "minimum", Maximum "maximum",
    Uniform "uniform", Bernoulli "bernoulli", Categorical "categorical", UniformField "uniform_field",
    RandomFunction "random_function",
    Skip "skip", Bind "bind", Get "get", Put "put", Modify "modify", WithState "with_state", Tick "tick",
    Wp "wp", WpEvent "wp_event", WpError "wp_error", WpSuccess "wp_success", Wlp "wlp",
    ExpectedCost "expected_cost", Prob "prob", Expect "expect", Dist "dist", Execute "execute", Distance "distance",
    Hidden "hidden", Reveal "reveal", WpMax "wp_max", WpMin "wp_min", ProbMax "prob_max", ProbMin "prob_min",
    ExpectMax "expect_max", ExpectMin "expect_min", CostMax "cost_max", CostMin "cost_min",
}

impl Builtin {
    pub fn call(self, arguments: impl IntoIterator<Item = Term>) -> Term {
        Term::from(Head::Global(Symbol::Prelude(self.name().into()))).call(arguments)
    }

    /// Whether it is a query that the calculator has rules for.
    pub fn is_query(self) -> bool {
        use Builtin::*;
        matches!(self, Wp | WpEvent | WpError | WpSuccess | Wlp | ExpectedCost | Prob | Expect)
            || self.optimum().is_some()
    }

    /// For a query that asks for an optimum: what it asks under each strategy, and which of these values it wants.
    pub fn optimum(self) -> Option<(Self, Aim)> {
        use Builtin::*;
        Some(match self {
            WpMax => (Wp, Aim::Max),
            WpMin => (Wp, Aim::Min),
            ProbMax => (Prob, Aim::Max),
            ProbMin => (Prob, Aim::Min),
            ExpectMax => (Expect, Aim::Max),
            ExpectMin => (Expect, Aim::Min),
            CostMax => (ExpectedCost, Aim::Max),
            CostMin => (ExpectedCost, Aim::Min),
            _ => return None,
        })
    }

    /// Whether it makes a program, and has no definition that would tell so.
    pub fn is_effect(self) -> bool {
        use Builtin::*;
        matches!(self, Bind | Tick | Get | Put | Modify | WithState | Reveal)
    }

    /// Whether sampling from its value surely yields one.
    pub fn is_proper_distribution(self) -> bool {
        use Builtin::*;
        matches!(self, Uniform | Bernoulli | Categorical | UniformField | RandomFunction)
    }

    /// Whether it is a function of numbers that is linear piece by piece, and reads better than its definition.
    pub fn is_piecewise(self) -> bool {
        use Builtin::*;
        matches!(self, Min | Max | Abs | Floor | Ceil)
    }

    /// Whether it has a value for all arguments.
    pub fn is_total(self) -> bool {
        use Builtin::*;
        self.is_piecewise()
            || matches!(self, Indicator | Len | Sum | Product | Contains | ToNat | Numerator | Denominator)
    }
}
