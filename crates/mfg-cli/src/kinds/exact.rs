//! The methods that read the model exactly, which all games in discrete time share.

use std::time::Instant;

use mfg_core::Observer;
use mfg_core::discrete::{Certificate, Layout, Stepwise};
use mfg_discrete::{Auto, FictitiousPlay, FixedPoint, MirrorDescent, Solution};
use mfg_models::Objective;
use mfg_report::short;
use serde_json::{Value, json};

use crate::failure::Result;
use crate::outcome::{Artefacts, Figures, Outcome, figures};
use crate::request::Request;

pub(super) const METHODS: [&str; 4] = ["auto", "fixed-point", "fp", "omd"];

/// A solver's answer, with what it took.
pub(super) struct Solved {
    pub(super) solution: Solution,
    pub(super) settings: Value,
    pub(super) seconds: f64,
    pub(super) is_poor: bool,
    /// If the solution is a social optimum.
    pub(super) welfare: Option<super::social::Welfare>,
}

impl Solved {
    pub(super) fn timed(settings: Value, solve: impl FnOnce() -> mfg_core::Result<Solution>) -> Result<Self> {
        let started = Instant::now();
        let solution = solve()?;
        Ok(Self {
            seconds: started.elapsed().as_secs_f64(),
            is_poor: solution.is_poor(),
            solution,
            settings,
            welfare: None,
        })
    }
}

pub(super) type Solver = Box<dyn Fn(&dyn Stepwise, &mut dyn Observer) -> mfg_core::Result<Solution>>;

/// The solver that `request` names. Its settings go to `record`.
pub(super) fn solver(request: &Request, record: &mut Value) -> Result<Solver> {
    macro_rules! configured {
        ($method:ty) => {{
            let ((method, settings), stop) = (request.settings(<$method>::default())?, request.stop);
            *record = settings;
            Box::new(move |game, observer| method.solve(game, stop, observer))
        }};
    }
    Ok(match request.method.as_str() {
        "omd" => configured!(MirrorDescent),
        "fp" => configured!(FictitiousPlay),
        "fixed-point" => configured!(FixedPoint),
        _ => configured!(Auto),
    })
}

pub(super) fn solve(game: &dyn Stepwise, request: &Request, observer: &mut dyn Observer) -> Result<Solved> {
    let mut settings = Value::Null;
    let solver = solver(request, &mut settings)?;
    Solved::timed(settings, || solver(game, observer))
}

/// The bytes that a method's tables take, if mirror descent holds `scores` numbers in place of one for each pair.
pub(super) fn memory(layout: &Layout, method: &str, objective: Objective, scores: Option<usize>) -> f64 {
    let flow = layout.steps() as f64 * layout.states().size() as f64;
    let policy = flow * layout.actions().size() as f64;
    let numbers = match (method, scores) {
        _ if objective == Objective::Social => 14.0 * policy + 8.0 * flow,
        ("omd", Some(scores)) => policy + flow + 2.2 * scores as f64,
        ("auto", Some(scores)) if policy > 5e6 => policy + flow + 4.2 * scores as f64,
        ("omd" | "fp" | "fixed-point", _) => 4.0 * policy + 4.0 * flow,
        ("auto", _) if policy > 5e6 => 6.5 * policy + 3.0 * flow,
        _ => 10.0 * policy + 5.0 * flow,
    };
    8.0 * numbers
}

pub(super) fn certificate_figures(layout: &Layout, certificate: &Certificate) -> Figures {
    let mut found = figures(json!({ "value": certificate.value, "exploitability": certificate.exploitability }));
    if layout.populations().len() > 1 {
        let members = layout.populations().iter().zip(&certificate.populations);
        let by_name = members.map(|(population, own)| {
            (population.name.clone(), json!({ "value": own.value, "exploitability": own.exploitability }))
        });
        found.insert("populations".into(), Value::Object(by_name.collect()));
    }
    found
}

pub(super) fn outcome<'a>(
    request: &Request,
    solved: Solved,
    figures: Figures,
    artefacts: impl FnOnce(Solution) -> Artefacts<'a>,
) -> Outcome<'a> {
    let Solved { solution, settings, seconds, is_poor, welfare } = solved;
    let gain = solution.certificate.exploitability;
    let mend = if request.method == "auto" {
        "the game may have no stable equilibrium; try more `--iterations`, or `--method fp`"
    } else {
        "try `--method auto`, or more iterations"
    };
    let (what, error) = welfare
        .as_ref()
        .map_or(("equilibrium, with an exploitability", gain), |welfare| ("optimum, with a gap", welfare.gap));
    let is_poor = is_poor && request.stop.tolerance.is_none_or(|tolerance| error > tolerance);
    let mut outcome = Outcome {
        readings: Figures::new(),
        method: request.method.clone(),
        settings,
        run: solution.run.clone(),
        seconds,
        measure: "exploitability",
        figures,
        meaning: format!("A player who alone leaves this policy gains at most {} on average.", short(gain, 2)),
        warnings: is_poor
            .then(|| format!("This is a poor {what} of {}; {mend}.", short(error, 3)))
            .into_iter()
            .collect(),
        artefacts: artefacts(solution),
    };
    welfare.inspect(|welfare| welfare.describe(&mut outcome, false));
    outcome
}
