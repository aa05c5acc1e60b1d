//! `mfg solve`.

use std::path::Path;

use mfg::{Saved, Solution};

use crate::arguments::Solve;
use crate::failure::Result;
use crate::interrupts;
use crate::progress::Progress;
use crate::terminal::{print, print_columns, warn, warn_of_each};

pub(super) fn run(arguments: &Solve) -> Result<()> {
    let mut job = arguments.job.open()?;
    job.options.equilibria = arguments.equilibria;
    let (model, options) = job.build()?;
    if let Some(out) = &arguments.out {
        mfg::check_folder(&model, out)?;
        mfg::check_folder_for_equilibria(&model, out, options.equilibria.unwrap_or(0))?;
    }
    // A long solve of the wrong game can then be stopped at once.
    warn_of_each(model.warnings());
    interrupts::catch();
    let solution = mfg::solve_observed(&model, &options, &mut Progress::new())?;
    let saved = arguments.out.as_deref().map(|out| save(&solution, out)).transpose();

    // The answer is worth printing even if it could not be saved.
    match &saved {
        Ok(Some(saved)) if arguments.json => print(&saved.summary.to_string())?,
        _ if arguments.json => print(&solution.summary().to_string())?,
        _ => describe(&solution)?,
    }
    let mut unshown = solution.warnings();
    unshown.retain(|warning| !model.warnings().iter().any(|shown| shown == warning));
    warn_of_each(&unshown);
    if let Some(saved) = saved?
        && !arguments.json
    {
        if let Some(first) = saved.summary["equilibria"][0]["folder"].as_str() {
            let first = saved.folder.join(first);
            print(&format!(
                "Each equilibrium is a result of its own; the first is {}",
                first.display()
            ))?;
        }
        print(&format!("The report is {}", saved.report().display()))?;
    }
    Ok(solution.require_success()?)
}

fn save(solution: &Solution, out: &Path) -> Result<Saved> {
    let saved = solution.save_observed(out, &mut Progress::hidden())?;
    if saved.folder != out {
        let kept = out.display();
        let partial = saved.folder.display();
        warn(
            "note",
            &format!("the finished result in {kept} was kept; the partial one is in {partial}"),
        );
    }
    Ok(saved)
}

fn describe(solution: &Solution) -> Result<()> {
    print(solution.title())?;
    print(&solution.ending())?;
    print_columns(&solution.rows())?;
    print(&solution.meaning())?;
    print_columns(&solution.equilibrium_rows())?;
    solution.notes().into_iter().try_for_each(print)
}
