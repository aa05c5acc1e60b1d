//! What a solve of any kind hands back.

use mfg_core::{Observer, Run, StopReason, Verdict};
use mfg_report::Page;
use serde_json::Value;

use crate::error::Result;
use crate::figures::{GAP, POPULATIONS};
use crate::findings::Findings;
use crate::judgement::{self, Goal};
use crate::method::Method;
use crate::shelf::Shelf;
use crate::strategy::Strategy;

/// Adds pictures to a report. The observer may cut short a reference solution that is drawn beside them.
pub(crate) type Drawing = Box<dyn Fn(&mut Page, &mut dyn Observer) + Send + Sync>;

/// How a solver ran.
pub(crate) struct Work {
    /// The method that ran, which `auto` may have chosen.
    pub(crate) method: Method,
    pub(crate) settings: Value,
    pub(crate) run: Run,
    pub(crate) seconds: f64,
    /// What the history measures: `exploitability` or `loss`.
    pub(crate) measure: &'static str,
}

pub(crate) struct Outcome {
    pub(crate) work: Work,
    pub(crate) strategy: Box<dyn Strategy>,
    pub(crate) findings: Findings,
    /// `None` if the run was stopped before its certificate.
    pub(crate) verdict: Option<Verdict>,
    /// What to try if the answer is poor.
    pub(crate) advice: &'static str,
    /// Sentences that follow the verdict's own.
    pub(crate) remarks: Vec<String>,
    /// Reasons not to trust the answer.
    pub(crate) warnings: Vec<String>,
    pub(crate) drawings: Vec<Drawing>,
}

impl Outcome {
    pub(crate) fn goal(&self) -> Goal {
        if self.findings.figures.contains_key(GAP) {
            Goal::Optimum
        } else {
            Goal::Equilibrium
        }
    }

    pub(crate) fn is_partial(&self) -> bool {
        self.work.run.stop == StopReason::Cancelled
    }

    /// Adds the tables, and the files from which the strategy can be loaded again.
    pub(crate) fn store(&self, shelf: &mut Shelf) -> Result<()> {
        for table in &self.findings.tables {
            table.store(shelf)?;
        }
        self.strategy.store(shelf)
    }

    /// Adds the verdict's claim to the figures, and a warning if the answer is poor.
    pub(crate) fn judge(&mut self, tolerance: Option<f64>) {
        self.findings.add_claim(self.verdict.map(|verdict| verdict.claim));
        if let Some(verdict) = self.verdict {
            self.warnings
                .extend(judgement::warning(&verdict, self.goal(), tolerance, self.advice));
        }
    }

    /// The certificate in words.
    pub(crate) fn meaning(&self) -> String {
        let populations = self.findings.figures.get(POPULATIONS);
        let mut sentences = vec![judgement::meaning(self.verdict.as_ref(), populations, self.goal())];
        sentences.extend_from_slice(&self.remarks);
        sentences.join(" ")
    }
}
