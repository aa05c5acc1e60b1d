//! The folder in which one page's commands run, in order. It needs no shell.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::json;

use super::markdown::{self, Role};
use super::programs::Programs;
use super::transcript::{self, Exchange};
use crate::common::Result;

/// Holds the script that last ran here, and its outputs. An unchanged page is not run again.
const LAST_RUN: &str = ".last-run.json";
const PRINTED: &str = ".printed";

pub(super) struct Desk<'a> {
    pub(super) folder: PathBuf,
    pub(super) programs: &'a Programs,
}

impl Desk<'_> {
    /// What each of the commands of `page` prints, block by block.
    pub(super) fn run(&self, page: &str) -> Result<Vec<Vec<Exchange>>> {
        let script = script(page);
        let stamp = self.programs.stamp(&script)? + &script;
        if let Some(earlier) = self.last_run(&stamp) {
            return Ok(earlier);
        }
        if self.folder.exists() {
            fs::remove_dir_all(&self.folder)?;
        }
        fs::create_dir_all(&self.folder)?;
        let mut runs = Vec::new();
        for block in markdown::blocks(page) {
            match block.role() {
                Role::File(name) => fs::write(self.folder.join(name), block.body)?,
                Role::Commands(_) => {
                    let exchanges = transcript::read(block.body)
                        .into_iter()
                        .map(|recorded| self.execute(recorded));
                    runs.push(exchanges.collect::<Result<Vec<_>>>()?);
                }
                Role::Other => {}
            }
        }
        let texts: Vec<String> = runs.iter().map(|run| transcript::write(run)).collect();
        fs::write(self.folder.join(LAST_RUN), json!([stamp, texts]).to_string())?;
        Ok(runs)
    }

    fn last_run(&self, stamp: &str) -> Option<Vec<Vec<Exchange>>> {
        let stored = fs::read(self.folder.join(LAST_RUN)).ok()?;
        let (own_stamp, texts): (String, Vec<String>) = serde_json::from_slice(&stored).ok()?;
        (own_stamp == stamp).then(|| texts.iter().map(|text| transcript::read(text)).collect())
    }

    fn execute(&self, recorded: Exchange) -> Result<Exchange> {
        let command = &recorded.command;
        eprintln!("  {command}");
        let words = shlex::split(command).ok_or_else(|| format!("a quote is never closed in `{command}`"))?;
        let words: Vec<&str> = words.iter().map(String::as_str).collect();
        let (words, file) = match &words[..] {
            [words @ .., ">", file] => (words, Some(*file)),
            words => (words, None),
        };
        let output = match words {
            ["mfg", arguments @ ..] => self.spawn(self.programs.path("mfg")?, arguments, file)?,
            ["cargo", "run", "--release", "--example", name] => self.spawn(self.programs.path(name)?, &[], file)?,
            ["python3", arguments @ ..] if let Some(python) = &self.programs.python => {
                self.spawn(python, arguments, file)?
            }
            ["python3", ..] => {
                eprintln!("    not run, for want of Python; the recorded output is shown");
                recorded.output + "(recorded earlier: the machine that built this book has no Python)\n"
            }
            ["head", "-n", count, name] => {
                let text = fs::read_to_string(self.folder.join(name)).map_err(|error| format!("{name}: {error}"))?;
                text.lines()
                    .take(count.parse()?)
                    .map(|line| format!("{line}\n"))
                    .collect()
            }
            _ => return Err(format!("`{command}` is not mfg, an example, python3 or `head -n`").into()),
        };
        Ok(Exchange {
            command: recorded.command,
            output,
        })
    }

    /// Both streams, in the order that a terminal would show them.
    fn spawn(&self, program: &Path, arguments: &[&str], file: Option<&str>) -> Result<String> {
        let printed = File::create(self.folder.join(PRINTED))?;
        let out = match file {
            Some(name) => File::create(self.folder.join(name))?,
            None => printed.try_clone()?,
        };
        let mut command = Command::new(program);
        let status = command
            .args(arguments)
            .current_dir(&self.folder)
            .stdout(out)
            .stderr(printed)
            .status()?;
        // Python's warnings name a file by its whole path.
        let own_folder = self.folder.join("").display().to_string();
        let mut output = fs::read_to_string(self.folder.join(PRINTED))?.replace(&own_folder, "");
        if !status.success() {
            output += &transcript::failure_line(status.code().unwrap_or(-1));
        }
        Ok(output)
    }
}

/// All of `page` that bears on what its commands print.
fn script(page: &str) -> String {
    let mut script = String::new();
    for block in markdown::blocks(page) {
        match block.role() {
            Role::File(name) => script += &format!("{name}\n{}\n", block.body),
            Role::Commands(_) => {
                script.extend(transcript::read(block.body).into_iter().map(|one| one.command + "\n"));
                script.push('\n');
            }
            Role::Other => {}
        }
    }
    script
}
