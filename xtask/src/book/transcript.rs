//! Commands and what they print, as a page records them.

const PROMPT: &str = "$ ";
const FAILURE: &str = "[exit code ";

/// Numbers agree within this share of their size, or this distance.
const CLOSE_SHARE: f64 = 0.02;
const CLOSE_DISTANCE: f64 = 1e-6;

const UNITS: [&str; 3] = ["ms", "s", "min"];

/// Lines that say how long a run took. No two machines agree on their numbers.
const TIMINGS: [&str; 4] = [" iteration of ", " iterations of ", " iterations in ", "Solved by "];

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Exchange {
    pub(super) command: String,
    /// Whole lines. The last gives the exit code, unless that is 0.
    pub(super) output: String,
}

pub(super) fn read(body: &str) -> Vec<Exchange> {
    let mut exchanges: Vec<Exchange> = Vec::new();
    for line in body.lines() {
        match (line.strip_prefix(PROMPT), exchanges.last_mut()) {
            (None, Some(last)) => last.output += &format!("{line}\n"),
            (command, _) => exchanges.push(Exchange {
                command: command.unwrap_or(line).into(),
                output: String::new(),
            }),
        }
    }
    exchanges
}

pub(super) fn write(exchanges: &[Exchange]) -> String {
    let one = |Exchange { command, output }: &Exchange| format!("{PROMPT}{command}\n{output}");
    exchanges.iter().map(one).collect()
}

pub(super) fn failure_line(code: i32) -> String {
    format!("{FAILURE}{code}]\n")
}

impl Exchange {
    /// The line with its exit code, if it failed.
    pub(super) fn failure(&self) -> Option<&str> {
        self.output.lines().last().filter(|line| line.starts_with(FAILURE))
    }

    /// Whether both print the same words, and nearly the same numbers.
    pub(super) fn agrees_with(&self, other: &Self) -> bool {
        let [own, others] = [self, other].map(Self::words);
        own.len() == others.len() && own.iter().zip(others).all(|(one, other)| is_same_word(one, other))
    }

    fn words(&self) -> Vec<&str> {
        let mut words = Vec::new();
        for line in self.output.lines() {
            let is_timing = TIMINGS.iter().any(|sign| line.contains(sign));
            let is_a_measure = |word: &&str| word.parse::<f64>().is_ok() || UNITS.contains(&word.trim_end_matches('.'));
            let own = line.split([' ', ',', ';', ':', '%', '(', ')', '[', ']']);
            words.extend(own.filter(|word| !(word.is_empty() || (is_timing && is_a_measure(word)))));
        }
        words
    }
}

fn is_same_word(one: &str, other: &str) -> bool {
    match [one, other].map(|word| word.trim_end_matches('.').parse::<f64>()) {
        [Ok(one), Ok(other)] => (one - other).abs() <= CLOSE_DISTANCE + CLOSE_SHARE * one.abs(),
        _ => one == other,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_and_last_digits_may_differ_but_words_and_figures_may_not() {
        let text = "$ mfg solve x\nConverged after 9 iterations of auto, in 3 ms.\n  value -1.951\nIt gains 1e-9.\n";
        let recorded = read(text);
        assert_eq!(write(&recorded), text);
        let agrees = |from: &str, to: &str| read(&text.replace(from, to))[0].agrees_with(&recorded[0]);
        assert!(agrees("3 ms", "0.2 s") && agrees("1e-9", "4e-10") && agrees("1.951", "1.952"));
        assert!(!agrees("Converged", "Stalled") && !agrees("1e-9", "9e-5"));
        assert!(!agrees("1.951", "1.5") && !agrees("gains", "loses") && !agrees("1e-9.\n", "1e-9.\nwarning\n"));
    }
}
