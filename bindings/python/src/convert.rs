//! From the library's results to the classes of the Python package.

use prex::report::{self, html, json, text};
use prex::{
    Answer, BigRational, Datum, Derivation, Distribution, Ending, Endings, Error, ErrorKind, Estimate, Estimated,
    Format, Item, ItemKind, Location, Strategy, SweepResults, View, Witness,
};
use pyo3::IntoPyObjectExt;
use pyo3::call::PyCallArgs;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

pub type Object<'py> = Bound<'py, PyAny>;

/// Python could neither print nor pickle a value that is nested more deeply, so the rest of it is given as source.
const DEEPEST: usize = 100;
/// A wider distribution gets no HTML, which would take longer than its values and be of no use.
const MOST_OUTCOMES_SHOWN: usize = 5000;

/// The exception for an error.
pub fn raise(py: Python, error: &Error) -> PyErr {
    Converter::new(py).and_then(|converter| converter.error(error)).map_or_else(|other| other, PyErr::from_value)
}

/// A derivation in each notation. Unlike the derivation, these can leave its thread.
#[derive(IntoPyObject)]
pub struct Pages {
    text: String,
    latex: String,
    markdown: String,
    html: String,
    json: String,
}

impl Pages {
    pub fn of(derivation: &Derivation) -> Self {
        let render = |format| derivation.render(format, View::Both);
        Self {
            text: render(Format::Text),
            latex: render(Format::Latex),
            markdown: render(Format::Markdown),
            html: html::derivation(derivation),
            json: json::text(&derivation.json()),
        }
    }

    pub fn of_proof(proof: &prex::Proof) -> Self {
        let [text, latex, markdown, html] =
            [Format::Text, Format::Latex, Format::Markdown, Format::Html].map(|format| proof.render(format));
        Self { text, latex, markdown, html, json: json::text(&proof.json()) }
    }
}

/// Where a value stands.
#[derive(Clone, Copy, Default)]
struct Position {
    depth: usize,
    /// Python can hash no list and no dict, so in a key they become tuples.
    is_in_key: bool,
}

pub struct Converter<'py> {
    py: Python<'py>,
    values: Bound<'py, PyModule>,
    results: Bound<'py, PyModule>,
}

impl<'py> Converter<'py> {
    pub fn new(py: Python<'py>) -> PyResult<Self> {
        Ok(Self { py, values: py.import("prex._values")?, results: py.import("prex._results")? })
    }

    fn make(&self, class: &str, arguments: impl PyCallArgs<'py>) -> PyResult<Object<'py>> {
        self.results.call_method1(class, arguments)
    }

    pub fn value(&self, datum: &Datum) -> PyResult<Object<'py>> {
        self.nested(datum, Position::default())
    }

    fn optional(&self, datum: Option<&Datum>) -> PyResult<Option<Object<'py>>> {
        datum.map(|datum| self.value(datum)).transpose()
    }

    fn pair(&self, sides: &Option<(Datum, Datum)>) -> PyResult<Option<(Object<'py>, Object<'py>)>> {
        sides.as_ref().map(|(left, right)| Ok((self.value(left)?, self.value(right)?))).transpose()
    }

    fn number(&self, number: &BigRational) -> PyResult<Object<'py>> {
        self.values.call_method1("fraction", (number.numer(), number.denom()))
    }

    fn nested(&self, datum: &Datum, position: Position) -> PyResult<Object<'py>> {
        // A value of millions of parts takes a while.
        self.py.check_signals()?;
        let (py, inside) = (self.py, Position { depth: position.depth + 1, ..position });
        let all = |data: &[Datum]| data.iter().map(|datum| self.nested(datum, inside)).collect::<PyResult<Vec<_>>>();
        let opaque = || self.values.call_method1("Opaque", (datum.to_string(),));
        match datum {
            Datum::Bool(truth) => truth.into_bound_py_any(py),
            Datum::Num(number) => self.number(number),
            Datum::Enclosure(ends) => {
                self.values.call_method1("Enclosure", (self.number(&ends.low)?, self.number(&ends.high)?))
            }
            Datum::Field(element) => self.values.call_method1("FieldElement", (element,)),
            Datum::Str(text) => text.into_bound_py_any(py),
            _ if position.depth == DEEPEST => opaque(),
            Datum::List(entries) if !position.is_in_key => all(entries)?.into_bound_py_any(py),
            Datum::List(entries) | Datum::Tuple(entries) => Ok(PyTuple::new(py, all(entries)?)?.into_any()),
            Datum::Map(entries) => {
                let key = Position { is_in_key: true, ..inside };
                let pairs =
                    entries.iter().map(|entry| Ok((self.nested(&entry.0, key)?, self.nested(&entry.1, inside)?)));
                let pairs = PyTuple::new(py, pairs.collect::<PyResult<Vec<_>>>()?)?.into_any();
                if position.is_in_key { Ok(pairs) } else { Ok(PyDict::from_sequence(&pairs)?.into_any()) }
            }
            Datum::Variant(name, arguments) => {
                self.values.call_method1("Variant", (name, PyTuple::new(py, all(arguments)?)?))
            }
            Datum::Struct(name, members) => {
                let table = PyDict::new(py);
                members.iter().try_for_each(|(name, member)| table.set_item(name, self.nested(member, inside)?))?;
                self.values.call_method1("Struct", (name, table))
            }
            Datum::Distribution(distribution) => {
                let shown = (distribution.outcomes.len() <= MOST_OUTCOMES_SHOWN).then(|| html::value(datum));
                self.distribution(distribution, shown, Position { is_in_key: true, ..inside })
            }
            _ => opaque(),
        }
    }

    fn distribution(&self, all: &Distribution, html: Option<String>, position: Position) -> PyResult<Object<'py>> {
        let outcomes = all.outcomes.iter().map(|(value, mass)| Ok((self.nested(value, position)?, self.number(mass)?)));
        let outcomes = outcomes.collect::<PyResult<Vec<_>>>()?;
        let [failed, discarded, endless] = [&all.failed, &all.discarded, &all.endless].map(|mass| self.number(mass));
        self.values.call_method1("Distribution", (outcomes, failed?, discarded?, endless?, html))
    }

    fn location(&self, location: &Location) -> PyResult<Object<'py>> {
        self.make("Location", (&location.file, location.line, location.column))
    }

    pub fn error(&self, error: &Error) -> PyResult<Object<'py>> {
        let class = if error.kind() == ErrorKind::Limit { "Limit" } else { "Mistake" };
        let location = error.location().map(|location| self.location(&location)).transpose()?;
        self.make(class, (error.to_string(), error.message(), location))
    }

    pub fn answer(&self, item: &Item, answer: &Result<Answer, Error>) -> PyResult<Object<'py>> {
        let found = answer.as_ref().ok();
        let endings = found.iter().flat_map(|answer| &answer.endings).map(|endings| self.endings(endings));
        let point = PyDict::new(self.py);
        for (name, entry) in found.iter().flat_map(|answer| &answer.point) {
            point.set_item(name, self.value(entry)?)?;
        }
        let strategies = found.iter().flat_map(|answer| &answer.strategies).map(|strategy| self.strategy(strategy));
        let shown = match answer {
            Ok(answer) => text::answer(item, answer, false).to_string(),
            Err(error) => format!("{} has no answer\n{error}", item.name),
        };
        let parts = (
            &item.name,
            if item.kind == ItemKind::Check { "check" } else { "query" },
            &item.type_name,
            self.location(&item.location)?,
            self.optional(found.map(|answer| &answer.value))?,
            found.map(|answer| self.pair(&answer.sides)).transpose()?.flatten(),
            point,
            endings.collect::<PyResult<Vec<_>>>()?,
            strategies.collect::<PyResult<Vec<_>>>()?,
            answer.as_ref().err().map(|error| self.error(error)).transpose()?,
            shown.trim_end(),
            html::answer(item, answer),
        );
        self.make("Answer", parts)
    }

    fn endings(&self, endings: &Endings) -> PyResult<Object<'py>> {
        let failures = endings.failures.iter().map(|failure| {
            self.make(
                "Failure",
                (&failure.label, self.location(&failure.location)?, self.number(&failure.probability)?),
            )
        });
        let failures = failures.collect::<PyResult<Vec<_>>>()?;
        let (discarded, endless) = (self.number(&endings.discarded)?, self.number(&endings.endless)?);
        self.make(
            "Endings",
            (self.location(&endings.location)?, failures, discarded, endless, self.number(&endings.cut_off)?),
        )
    }

    fn strategy(&self, strategy: &Strategy) -> PyResult<Object<'py>> {
        let mut decisions = Vec::new();
        for row in &strategy.decisions {
            let seen = row.seen.iter().map(|sight| self.make("Sight", (&sight.value, &sight.offered)));
            let (location, seen) = (self.location(&row.location)?, seen.collect::<PyResult<Vec<_>>>()?);
            decisions.push(self.make("Decision", (location, seen, &row.given, &row.offered, &row.taken))?);
        }
        self.make("Strategy", (self.location(&strategy.query)?, decisions, strategy.is_merged, strategy.omitted))
    }

    pub fn derivation(&self, pages: Pages) -> PyResult<Object<'py>> {
        self.make("Derivation", (pages,))
    }

    pub fn proof(&self, pages: Pages) -> PyResult<Object<'py>> {
        self.make("Proof", (pages,))
    }

    pub fn witness(&self, run: &Witness) -> PyResult<Object<'py>> {
        let steps = run.steps.iter().map(|step| {
            let key = self.optional(step.key.as_ref())?;
            self.make("Step", (self.location(&step.location)?, key, self.value(&step.value)?, step.is_choice))
        });
        let ending = match &run.ending {
            Ending::Failed { location, label, compared, .. } => {
                Some(self.make("Failed", (label, self.location(location)?, self.pair(compared)?))?)
            }
            Ending::Yielded(value) => Some(self.make("Yielded", (self.value(value)?,))?),
            _ => None,
        };
        let shown = text::witnesses(std::slice::from_ref(run)).to_string();
        self.make("Witness", (steps.collect::<PyResult<Vec<_>>>()?, self.value(&run.state)?, ending, shown.trim_end()))
    }

    pub fn estimate(&self, estimate: &Estimate) -> PyResult<Object<'py>> {
        let members = PyDict::new(self.py);
        let Estimate { runs, seed, counted, discarded, endless, cut_off, .. } = *estimate;
        let names = ["runs", "seed", "counted", "discarded", "endless", "cut_off"];
        for (name, count) in names.into_iter().zip([runs, seed, counted, discarded, endless, cut_off]) {
            members.set_item(name, count)?;
        }
        let mut failures = Vec::new();
        for failure in &estimate.failures {
            failures
                .push(self.make("FailureCount", (&failure.label, self.location(&failure.location)?, failure.runs))?);
        }
        members.set_item("failures", failures)?;
        members.set_item("_text", text::estimate(estimate).to_string().trim_end())?;
        match &estimate.value {
            Estimated::Probability { hits, low, high, .. } => {
                members.set_item("hits", hits)?;
                members.set_item("low", self.number(low)?)?;
                members.set_item("high", self.number(high)?)?;
            }
            Estimated::Expectation { mean, standard_error, .. } => {
                members.set_item("mean", self.number(mean)?)?;
                members
                    .set_item("standard_error", standard_error.as_ref().map(|error| self.number(error)).transpose()?)?;
            }
            _ => {}
        }
        self.results.call_method("Estimate", (), Some(&members))
    }

    /// The expressions, the points, the table and the plot. A point has, for each axis, the position of its value and that
    /// value if it is a number, and then a value or an error for each expression.
    pub fn sweep(&self, results: &SweepResults, title: &str) -> PyResult<Object<'py>> {
        let mut points = Vec::new();
        for point in &results.points {
            let numbers =
                results.coordinates(point).map(|(_, at)| at.number.as_ref().map(|at| self.number(at)).transpose());
            let values = point
                .values
                .iter()
                .map(|value| value.as_ref().map_or_else(|error| self.error(error), |value| self.value(value)));
            points.push((
                &point.positions,
                numbers.collect::<PyResult<Vec<_>>>()?,
                values.collect::<PyResult<Vec<_>>>()?,
            ));
        }
        let plot = report::plot(results, title, Default::default()).ok();
        (&results.expressions, points, text::sweep(results).to_string(), plot).into_bound_py_any(self.py)
    }
}
