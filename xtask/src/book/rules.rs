//! What a page's source must be like, so that no listing escapes being run.

use mfg::ModelFile;

use super::markdown::{self, Role};
use crate::common::Result;

/// Blocks in these languages are not programs or models: commands that install, a manifest, a sketch of a file.
const NOT_RUN: [&str; 2] = ["text", "toml"];

pub(super) fn check(source: &str) -> Result<()> {
    let is_in_another_block = |words: &str| markdown::blocks(source).any(|block| block.body.contains(words));
    for block in markdown::blocks(source) {
        let included = block
            .body
            .strip_prefix("{{#include ")
            .and_then(|rest| rest.split([':', '}']).next());
        let stem = |ending: &str| included?.strip_suffix(ending)?.rsplit('/').next();
        let fault = match (block.role(), stem(".rs"), stem(".json")) {
            (Role::Commands(_), ..) => continue,
            (Role::File(name), ..) if is_in_another_block(name) => continue,
            (Role::File(name), ..) => format!("no command reads {name}"),
            (_, Some(example), _) if is_in_another_block(&format!("--example {example}\n")) => continue,
            (_, Some(example), _) => format!("no command runs the example {example}"),
            // The gallery solves each of these.
            (_, _, Some(model)) if ModelFile::bundled().any(|name| name == model) => continue,
            _ if NOT_RUN.contains(&block.language()) => continue,
            _ => format!(
                "a `{}` block is never run; make it `console`, give it a `file=`, or include an example or a bundled model",
                block.info
            ),
        };
        return Err(fault.into());
    }
    Ok(())
}

/// The gallery must solve and show every bundled model.
pub(super) fn check_gallery(source: &str) -> Result<()> {
    let is_shown = |name: &&str| {
        let parts = [
            format!("$ mfg solve {name} "),
            format!("]({name}/report.html#"),
            format!("/{name}.json}}"),
        ];
        parts.iter().all(|part| source.contains(part))
    };
    match ModelFile::bundled().find(|name| !is_shown(name)) {
        Some(name) => Err(format!("the bundled model {name} needs its command, its picture and its file").into()),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_listing_that_nothing_runs_is_refused() {
        let example = "```rust\n{{#include ../examples/crowd.rs:all}}\n```\n";
        let file = "```json file=a.json\n{}\n```\n";
        for unrun in [example, file, "```sh\nmfg models\n```\n", "```json\n{}\n```\n"] {
            assert!(check(unrun).is_err(), "{unrun}");
        }
        let commands = "```console\n$ cargo run --release --example crowd\n$ mfg solve a.json\n```\n";
        check(&format!("{example}{file}{commands}")).unwrap();
        assert!(check_gallery("").is_err());
    }
}
