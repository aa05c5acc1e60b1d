//! What the healthy do at the equilibrium of the SIS game, step by step.

const HEALTHY: usize = 0;
const INFECTED: usize = 1;
const GO_OUT: usize = 0;

fn main() -> mfg::Result<()> {
    let solution = mfg::solve(&mfg::Model::open("sis")?, &mfg::Options::default())?;
    let flow = solution.flow()?;
    println!("step  infected  chance that the healthy go out");
    for step in 0..10 {
        let goes_out = solution.policy()?.probability(step, HEALTHY, GO_OUT);
        println!("{step:4}  {:8.3}  {goes_out:.2}", flow.at(step)[INFECTED]);
    }
    Ok(())
}
