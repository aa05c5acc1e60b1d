//! A game whose rules are Python functions.

use std::sync::Arc;

use mfg::discrete::arrays::{self, ArrayGame, ArrayRules};
use mfg::discrete::{FiniteSpace, Layout};
use mfg::internal::{GameError, GameResult};
use mfg::{Model, Objective};
use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1, PyReadonlyArrayDyn};
use pyo3::intern;
use pyo3::prelude::*;

use crate::errors;
use crate::session::Session;

/// One step's transitions.
#[pyclass(frozen, module = "mfg._native")]
pub(crate) struct Moves(Arc<arrays::Moves>);

impl Moves {
    fn new(moves: arrays::Moves, slack: f64) -> Self {
        Self(Arc::new(if slack > 0.0 {
            moves.rounded_to_one(slack)
        } else {
            moves
        }))
    }
}

#[pymethods]
impl Moves {
    #[staticmethod]
    fn dense(chances: PyReadonlyArrayDyn<'_, f64>, states: usize, slack: f64) -> PyResult<Self> {
        Ok(Self::new(arrays::Moves::dense(chances.as_slice()?, states), slack))
    }

    #[staticmethod]
    fn sparse(
        count: usize,
        pairs: PyReadonlyArray1<'_, i64>,
        states: PyReadonlyArray1<'_, i64>,
        chances: PyReadonlyArray1<'_, f64>,
        slack: f64,
    ) -> PyResult<Self> {
        let entries = pairs
            .as_slice()?
            .iter()
            .zip(states.as_slice()?)
            .zip(chances.as_slice()?);
        // A negative index becomes one that is out of range.
        let entries = entries.map(|((&pair, &state), &chance)| (pair as usize, state as usize, chance));
        let refuse = || errors::bad_argument(pairs.py(), "transition", "`transition` has an entry outside its shape");
        Ok(Self::new(
            arrays::Moves::sparse(count, entries).ok_or_else(refuse)?,
            slack,
        ))
    }
}

/// A `mfg._game.Shape`.
#[derive(FromPyObject)]
struct Shape {
    identity: u64,
    title: String,
    initial: Vec<f64>,
    /// `None` if it is infinite.
    horizon: Option<usize>,
    discount: f64,
    actions: usize,
    state_names: Option<Vec<String>>,
    action_names: Option<Vec<String>>,
    /// By state and then action.
    legal: Option<Vec<bool>>,
}

impl Shape {
    fn layout(&self) -> Layout {
        let space = |size, names: &Option<Vec<String>>| match names {
            Some(names) => FiniteSpace::named(names),
            None => FiniteSpace::numbered(size),
        };
        let states = space(self.initial.len(), &self.state_names);
        let actions = space(self.actions, &self.action_names);
        let layout = Layout::new(states, actions, self.horizon.unwrap_or(0), &self.initial);
        let layout = match self.horizon {
            Some(_) => layout.with_discount(self.discount),
            None => layout.with_infinite_horizon(self.discount),
        };
        match &self.legal {
            Some(legal) => layout.with_legal(|state, action| legal.get(state * self.actions + action) == Some(&true)),
            None => layout,
        }
    }
}

/// A function of the step and the joint masses, or the answer that it would always give.
enum Rule<T> {
    Function(Py<PyAny>),
    Fixed(T),
}

struct Rules {
    shape: [usize; 2],
    rewards: Rule<Vec<f64>>,
    moves: Rule<Arc<arrays::Moves>>,
}

impl<T: Clone> Rule<T> {
    fn new(given: &Bound<'_, PyAny>, read: fn(&Bound<'_, PyAny>) -> PyResult<T>) -> PyResult<Self> {
        Ok(if given.is_callable() {
            Self::Function(given.clone().unbind())
        } else {
            Self::Fixed(read(given)?)
        })
    }

    /// An exception goes to the session, which ends the work and raises it in the caller's thread.
    fn ask(
        &self,
        step: usize,
        joint: &[f64],
        shape: [usize; 2],
        read: fn(&Bound<'_, PyAny>) -> PyResult<T>,
    ) -> GameResult<T> {
        let function = match self {
            Self::Function(function) => function,
            Self::Fixed(answer) => return Ok(answer.clone()),
        };
        let session = Session::current().ok_or(GameError::Cancelled)?;
        let call = |py: Python<'_>| {
            let joint = PyArray1::from_slice(py, joint).reshape(shape)?;
            // Only one thread at a time may be inside a context.
            let context = session.context.bind(py).call_method0(intern!(py, "copy"))?;
            read(&context.call_method1(intern!(py, "run"), (function, step, joint))?)
        };
        let answer = Python::try_attach(|py| call(py).map_err(|exception| session.fail(exception)).ok());
        answer.flatten().ok_or(GameError::Cancelled)
    }
}

fn read_rewards(given: &Bound<'_, PyAny>) -> PyResult<Vec<f64>> {
    Ok(given.extract::<PyReadonlyArrayDyn<'_, f64>>()?.as_slice()?.to_vec())
}

fn read_moves(given: &Bound<'_, PyAny>) -> PyResult<Arc<arrays::Moves>> {
    Ok(given.cast::<Moves>()?.get().0.clone())
}

impl ArrayRules for Rules {
    fn rewards(&self, step: usize, joint: &[f64]) -> GameResult<Vec<f64>> {
        self.rewards.ask(step, joint, self.shape, read_rewards)
    }

    fn moves(&self, step: usize, joint: &[f64]) -> GameResult<Arc<arrays::Moves>> {
        self.moves.ask(step, joint, self.shape, read_moves)
    }

    fn are_dear(&self) -> bool {
        matches!(self.rewards, Rule::Function(_)) || matches!(self.moves, Rule::Function(_))
    }
}

#[pyclass(frozen, module = "mfg._native")]
pub(crate) struct Game(pub(crate) Model);

#[pymethods]
impl Game {
    #[new]
    fn new(py: Python<'_>, shape: Shape, rewards: &Bound<'_, PyAny>, moves: &Bound<'_, PyAny>) -> PyResult<Self> {
        let rules = Rules {
            shape: [shape.initial.len(), shape.actions],
            rewards: Rule::new(rewards, read_rewards)?,
            moves: Rule::new(moves, read_moves)?,
        };
        let layout = shape.layout();
        if let (Rule::Fixed(moves), true) = (&rules.moves, layout.continues_after(0)) {
            arrays::check_moves(moves, &layout, 0).map_err(|error| errors::of_error(py, error))?;
        }
        let model = Model::from_discrete(&shape.title, ArrayGame::new(layout, rules), Objective::Nash);
        let model = model.map_err(|error| errors::of_error(py, error))?;
        Ok(Self(model.known_as(shape.identity)))
    }

    fn keep_memo(&self, memo: String) {
        self.0.keep_memo(memo);
    }
}
