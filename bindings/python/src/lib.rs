//! The native half of the Python package. `python/prex/` is its public face, and has the classes that results become.

mod convert;
mod recipe;
mod worker;

use std::ffi::OsString;
use std::sync::Arc;

use prex::{Example, ExplainOptions, ItemKind, ProveOptions, SimulateOptions, Source, Sweep, SweepOptions};
use pyo3::prelude::*;

use convert::{Converter, Object, raise};
use recipe::{Files, Recipe, Recorder, Settings};
use worker::perform;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Loads a program from its text or else from the file `name`, and gives all that was read for it.
#[pyfunction]
fn gather(
    py: Python,
    name: String,
    text: Option<String>,
    folder: Option<String>,
    settings: Settings,
) -> PyResult<Files> {
    perform(py, move |desk| {
        let recorder = Recorder::default();
        let options = settings.options(&desk.monitor)?.host(recorder.clone());
        let source = match text {
            Some(text) => Source::decode(&name, text, &options)?,
            None => Source::read(&name, &options)?,
        };
        let source = folder.into_iter().fold(source, Source::in_folder);
        Ok(recorder.files_of(&prex::Model::from_source(&source, &options)?))
    })
}

#[pyfunction]
fn example(py: Python, name: &str) -> PyResult<&'static str> {
    let known = || Example::all().into_iter().map(|example| example.name);
    let found = ["prex", "pgcl"]
        .into_iter()
        .find_map(|extension| Example::at(format!("{name}.{extension}")))
        .map(|example| example.text);
    found.ok_or_else(|| raise(py, &prex::Error::unknown("example", name, known())))
}

/// Runs the `prex` command, and gives its exit status.
#[pyfunction]
fn command_line(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| prex::command_line(arguments))
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Explaining {
    at: Vec<String>,
    depth: Option<usize>,
    unroll: Option<usize>,
    assume: Vec<String>,
    invariant: Option<String>,
    states: Option<String>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Sweeping {
    expressions: Vec<String>,
    over: Vec<(String, String)>,
    point_timeout: Option<f64>,
}

/// All that it takes to load a model on any thread.
#[pyclass(frozen)]
struct Model(Arc<Recipe>);

#[pymethods]
impl Model {
    #[new]
    fn new(files: Files, settings: Settings) -> Self {
        Self(Arc::new(Recipe { files: Arc::new(files), settings }))
    }

    /// The names of the main file's params, and those of its queries.
    fn names(&self, py: Python) -> PyResult<[Vec<String>; 2]> {
        self.ask(py, |model| {
            let names = |kind| model.items().iter().filter(move |item| item.kind == kind).map(|item| item.name.clone());
            Ok([ItemKind::Param, ItemKind::Query].map(|kind| names(kind).collect()))
        })
    }

    fn eval<'py>(&self, py: Python<'py>, expression: String) -> PyResult<Object<'py>> {
        let answer = self.ask(py, move |model| model.eval(&expression))?;
        Converter::new(py)?.value(&answer.value)
    }

    fn answer<'py>(&self, py: Python<'py>, expression: String) -> PyResult<Object<'py>> {
        let (item, answer) = self.ask(py, move |model| {
            let mut question = model.question(&expression)?;
            Ok((question.item().clone(), question.answer()?))
        })?;
        Converter::new(py)?.answer(&item, &Ok(answer))
    }

    fn run<'py>(&self, py: Python<'py>) -> PyResult<Vec<Object<'py>>> {
        let recipe = self.0.clone();
        // The items' time limit runs from loading, so an earlier model will not do.
        let results: Vec<_> = perform(py, move |desk| Ok(recipe.load(&desk.monitor)?.run().collect()))?;
        let converter = Converter::new(py)?;
        results.iter().map(|(item, answer)| converter.answer(item, answer)).collect()
    }

    fn explain<'py>(&self, py: Python<'py>, expression: String, wishes: Explaining) -> PyResult<Object<'py>> {
        let mut how = ExplainOptions::default();
        (how.at, how.depth, how.unroll) = (wishes.at, wishes.depth, wishes.unroll);
        (how.assume, how.invariant, how.states) = (wishes.assume, wishes.invariant, wishes.states);
        let pages = self.ask(py, move |model| Ok(convert::Pages::of(&model.explain(&expression, &how)?)))?;
        Converter::new(py)?.derivation(pages)
    }

    fn prove<'py>(
        &self,
        py: Python<'py>,
        claim: String,
        assume: Vec<String>,
        invariants: Vec<String>,
    ) -> PyResult<Object<'py>> {
        let mut how = ProveOptions::default();
        (how.assume, how.invariants) = (assume, invariants);
        let pages = self.ask(py, move |model| Ok(convert::Pages::of_proof(&model.prove(&claim, &how)?)))?;
        Converter::new(py)?.proof(pages)
    }

    fn translation(&self, py: Python) -> PyResult<Option<String>> {
        self.ask(py, |model| Ok(model.translation()))
    }

    fn witness<'py>(&self, py: Python<'py>, expression: String) -> PyResult<Vec<Object<'py>>> {
        let runs = self.ask(py, move |model| model.question(&expression)?.witnesses())?;
        let converter = Converter::new(py)?;
        runs.iter().map(|run| converter.witness(run)).collect()
    }

    /// The estimate, and the reason if it has fewer runs than were asked for.
    fn simulate<'py>(
        &self,
        py: Python<'py>,
        expression: String,
        runs: Option<u64>,
        seed: Option<u64>,
        cut_off: Option<u64>,
    ) -> PyResult<(Object<'py>, Option<Object<'py>>)> {
        let mut how = SimulateOptions::default();
        how.runs = runs.unwrap_or(how.runs);
        how.seed = seed.unwrap_or(how.seed);
        how.cut_off = cut_off.unwrap_or(how.cut_off);
        let estimate = self.ask(py, move |model| model.simulate(&expression, &how))?;
        let converter = Converter::new(py)?;
        Ok((converter.estimate(&estimate)?, estimate.stopped.map(|error| converter.error(&error)).transpose()?))
    }

    /// The points that were finished, and the reason if that is not all of them.
    fn sweep<'py>(&self, py: Python<'py>, wishes: Sweeping) -> PyResult<(Object<'py>, Option<Object<'py>>)> {
        let mut how = SweepOptions::default();
        (how.expressions, how.over) = (wishes.expressions, wishes.over);
        how.point_timeout =
            wishes.point_timeout.map(recipe::duration).transpose().map_err(|error| raise(py, &error))?;
        let (stopped, results) = self.ask(py, move |model| {
            let sweep = Sweep::new(model, &how)?;
            Ok((sweep.run(|_| {}).err(), sweep.results()))
        })?;
        let converter = Converter::new(py)?;
        Ok((converter.sweep(&results, &self.0.files.name)?, stopped.map(|error| converter.error(&error)).transpose()?))
    }
}

impl Model {
    fn ask<T: Send + 'static>(
        &self,
        py: Python,
        question: impl FnOnce(&prex::Model) -> Result<T, prex::Error> + Send + 'static,
    ) -> PyResult<T> {
        let recipe = self.0.clone();
        perform(py, move |desk| question(desk.model(&recipe)?))
    }
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("STYLE", prex::report::html::STYLE)?;
    module.add_function(wrap_pyfunction!(gather, module)?)?;
    module.add_function(wrap_pyfunction!(command_line, module)?)?;
    module.add_function(wrap_pyfunction!(example, module)?)?;
    module.add_class::<Model>()
}
