//! The methods that read the model exactly, which all games in discrete time share.

use std::rc::Rc;
use std::time::Instant;

use mfg_core::discrete::{Certificate, Flow, Layout, Policy, Stepwise};
use mfg_core::{Observer, Run, Verdict};
use mfg_discrete::{Auto, FictitiousPlay, FixedPoint, MirrorDescent, Solution};
use mfg_models::Objective;
use mfg_report::Page;
use serde_json::{Value, json};

use super::policy_files::{self, NASH_POLICY, POLICY};
use super::social::Welfare;
use crate::failure::Result;
use crate::figures::{Figures, figures};
use crate::judgement;
use crate::outcome::{Findings, Outcome};
use crate::request::Request;

pub(super) const METHODS: [&str; 4] = ["auto", "fixed-point", "fp", "omd"];

/// A solver's answer, with what it took.
pub(super) struct Solved {
    pub(super) policy: Policy,
    /// Shared by the table and the pictures, since it may fill much of the memory.
    pub(super) flow: Rc<Flow>,
    pub(super) certificate: Certificate,
    pub(super) verdict: Verdict,
    pub(super) run: Run,
    settings: Value,
    seconds: f64,
    /// If the policy is a social optimum.
    pub(super) welfare: Option<Welfare>,
    /// The equilibrium that such an optimum is compared with.
    pub(super) nash_policy: Option<Policy>,
}

impl Solved {
    pub(super) fn timed(settings: Value, solve: impl FnOnce() -> mfg_core::Result<Solution>) -> Result<Self> {
        let started = Instant::now();
        let solution = solve()?;
        let seconds = started.elapsed().as_secs_f64();
        let verdict = solution.verdict();
        let Solution { policy, flow, certificate, run, .. } = solution;
        Ok(Self {
            policy,
            flow: flow.into(),
            certificate,
            verdict,
            run,
            settings,
            seconds,
            welfare: None,
            nash_policy: None,
        })
    }

    /// `draw` adds the kind's pictures to the report.
    pub(super) fn outcome<'a>(
        self,
        request: &Request,
        findings: Findings<'a>,
        draw: impl Fn(&mut Page, &Flow, &Policy) + 'a,
    ) -> Outcome<'a> {
        let Self { policy, flow, certificate, verdict, run, settings, seconds, welfare, nash_policy } = self;
        let state_warning =
            certificate.worst_state_gap.and_then(|gap| judgement::state_warning(&verdict, certificate.value, gap));
        let mut outcome = Outcome {
            method: request.method.clone(),
            settings,
            run,
            seconds,
            measure: "exploitability",
            findings,
            verdict: Some(verdict),
            advice: if request.method == "auto" {
                "the game may have no stable equilibrium; try more `--iterations`, or `--method fp`"
            } else {
                "try `--method auto`, or more iterations"
            },
            remarks: Vec::new(),
            warnings: Vec::from_iter(state_warning),
            artefacts: Box::new(move |draft, page| {
                draw(page, &flow, &policy);
                policy_files::write(draft, POLICY, &policy)?;
                nash_policy.iter().try_for_each(|nash| policy_files::write(draft, NASH_POLICY, nash))
            }),
        };
        welfare.inspect(|welfare| welfare.describe(&mut outcome, false));
        outcome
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
    found.extend(certificate.worst_state_gap.map(|gap| ("worst_state_gap".into(), gap.into())));
    if layout.populations().len() > 1 {
        let members = layout.populations().iter().zip(&certificate.populations);
        let by_name = members.map(|(population, own)| {
            (population.name.clone(), json!({ "value": own.value, "exploitability": own.exploitability }))
        });
        found.insert("populations".into(), Value::Object(by_name.collect()));
    }
    found
}
