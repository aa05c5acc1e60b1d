//! The certificate of a control that no solver made.

use mfg::continuous::Feedback;
use mfg_models::{Game, ModelFile};

/// Every broker sells this many times her inventory in a unit of time.
struct SellInProportion(f64);

impl Feedback for SellInProportion {
    fn controls(&self, _time: f64, inventories: &[f64]) -> Vec<f64> {
        inventories.iter().map(|inventory| -self.0 * inventory).collect()
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let Game::Continuous(problem) = ModelFile::open("trading-sell")?.build()?.game else {
        return Err("not a diffusion".into());
    };
    for pace in [0.5, 1.0, 1.2, 2.0] {
        let found = mfg_certificate::certify(&problem, &SellInProportion(pace), 0)?;
        println!(
            "pace {pace:3.1}: cost {:.2}, exploitability {:.3}",
            found.cost, found.exploitability
        );
    }
    Ok(())
}
