//! A page as prose and fenced blocks.

const FENCE: &str = "```";

/// What a fenced block is, from the words after its opening fence.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role<'a> {
    /// `console`: commands, each with what it prints.
    Commands(Output),
    /// `json file=NAME`, in any language: a file that later commands read.
    File(&'a str),
    Other,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Output {
    /// The same on every machine, but for times and the last digits.
    Steady,
    /// `console varies`: it differs between processors, as a network's training does.
    Varying,
    /// `console quiet`: it is not shown.
    Hidden,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Block<'a> {
    pub(super) info: &'a str,
    pub(super) body: &'a str,
}

impl<'a> Block<'a> {
    pub(super) fn language(self) -> &'a str {
        self.info.split(' ').next().unwrap_or("")
    }

    pub(super) fn role(self) -> Role<'a> {
        match self.info {
            "console" => Role::Commands(Output::Steady),
            "console varies" => Role::Commands(Output::Varying),
            "console quiet" => Role::Commands(Output::Hidden),
            info => info
                .split_once(" file=")
                .map_or(Role::Other, |(_, name)| Role::File(name)),
        }
    }
}

pub(super) fn fenced(info: &str, body: &str) -> String {
    format!("{FENCE}{info}\n{body}{FENCE}")
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Piece<'a> {
    Prose(&'a str),
    Block(Block<'a>),
}

pub(super) fn pieces(page: &str) -> impl Iterator<Item = Piece<'_>> {
    page.split(FENCE).enumerate().map(|(index, text)| {
        if index % 2 == 0 {
            return Piece::Prose(text);
        }
        let (info, body) = text.split_once('\n').unwrap_or((text, ""));
        Piece::Block(Block { info, body })
    })
}

pub(super) fn blocks(page: &str) -> impl Iterator<Item = Block<'_>> {
    pieces(page).filter_map(|piece| match piece {
        Piece::Block(block) => Some(block),
        Piece::Prose(_) => None,
    })
}
