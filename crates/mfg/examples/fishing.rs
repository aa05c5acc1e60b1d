//! The fishing game as a reward and a transition, with the exploitability of three policies.

use mfg::discrete::{DiscreteGame, FiniteSpace, Layout, MeanField, Policy, Successors};

const FAR: usize = 1;
const FISH: usize = 0;

struct Fishing;

impl DiscreteGame for Fishing {
    fn layout(&self) -> Layout {
        let grounds = FiniteSpace::named(["near", "far"]);
        let actions = FiniteSpace::named(["fish", "sail"]);
        Layout::new(grounds, actions, 20, &[1.0, 0.0])
    }

    fn reward(&self, _step: usize, ground: usize, action: usize, others: &MeanField) -> f64 {
        let richness = if ground == FAR { 2.0 } else { 1.0 };
        let catch = richness * (1.0 - others.mass(ground));
        if action == FISH { catch } else { -0.1 }
    }

    fn transition(&self, _step: usize, ground: usize, action: usize, _: &MeanField, next: &mut Successors) {
        let crossing = if action == FISH { 0.0 } else { 0.5 };
        next.add(1 - ground, crossing);
        next.add(ground, 1.0 - crossing);
    }
}

fn main() -> mfg_core::Result<()> {
    let layout = Fishing.layout();
    let never_sail = Policy::from_fn(&layout, |_step, _ground, action| f64::from(action == FISH));
    let toss_a_coin = Policy::uniform(&layout);
    let solved = mfg_discrete::solve(&Fishing)?.policy;

    for (name, policy) in [
        ("never sail", never_sail),
        ("toss a coin", toss_a_coin),
        ("solved", solved),
    ] {
        let found = mfg_discrete::certify(&Fishing, &policy)?;
        println!(
            "{name:12} value {:6.3}  exploitability {:6.3}",
            found.value, found.exploitability
        );
    }
    Ok(())
}
