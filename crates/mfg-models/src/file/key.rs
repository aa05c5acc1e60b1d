//! How a key of a model file is defined. The readers take from it the keys that they allow;
//! `schema.json` and the book's tables are generated from it, by the test in `generated`.

/// A key of an object in a model file.
#[derive(Clone, Copy)]
#[cfg_attr(not(test), expect(dead_code, reason = "a reader needs only the name"))]
pub(crate) struct Key {
    pub(crate) name: &'static str,
    pub(crate) shape: Shape,
    /// Whether every such object needs it, whatever its other keys.
    pub(crate) is_required: bool,
    /// A phrase in lower case, or nothing if the name and the shape say it all.
    /// The book adds to it the keys of the value that it does not name.
    pub(crate) meaning: &'static str,
    pub(crate) row: Row,
}

/// What an editor can check of a value. Its reader checks this and more, and words the faults.
#[derive(Clone, Copy)]
#[cfg_attr(not(test), expect(dead_code, reason = "only the generators look inside a shape"))]
pub(crate) enum Shape {
    Null,
    Number,
    NonNegative,
    Positive,
    /// A number from 0 to 1.
    Probability,
    /// A whole number of 0 or more.
    Whole,
    WholeWithin {
        least: usize,
        most: usize,
    },
    Text,
    /// Text, or a number that stands for its digits.
    Name,
    /// A number, or a formula in quotes.
    Formula,
    /// Nested lists of numbers, or the path of a file of them.
    Array,
    /// One of these words.
    Word(&'static [&'static str]),
    List(&'static Shape),
    NonEmptyList(&'static Shape),
    /// A list of two.
    Pair(&'static Shape),
    OneOrList(&'static Shape),
    /// An object whose keys are the user's own names.
    ByName(&'static Shape),
    Object(&'static [Key]),
    /// An object with exactly one of these keys.
    OneKeyOf(&'static [Key]),
    AnyOf(&'static [Shape]),
}

/// Where the book describes a key.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Row {
    /// A top-level key has a row, and a nested one is part of its parent's.
    Usual,
    /// A nested key has a row, such as `reward.aversion`.
    Own,
    /// It joins the row of the key before it. A meaning that they share is printed once.
    Shared,
    /// It is in the table of extensions, not in its kind's.
    Extension,
}

impl Key {
    pub(crate) const fn optional(name: &'static str, shape: Shape, meaning: &'static str) -> Self {
        Self {
            name,
            shape,
            is_required: false,
            meaning,
            row: Row::Usual,
        }
    }

    pub(crate) const fn required(name: &'static str, shape: Shape, meaning: &'static str) -> Self {
        Self {
            is_required: true,
            ..Self::optional(name, shape, meaning)
        }
    }

    pub(crate) const fn own_row(self) -> Self {
        Self { row: Row::Own, ..self }
    }

    pub(crate) const fn shared_row(self) -> Self {
        Self {
            row: Row::Shared,
            ..self
        }
    }

    pub(crate) const fn extension(self) -> Self {
        Self {
            row: Row::Extension,
            ..self
        }
    }

    /// Whether it is there for editors, as `$schema` is, and so is never suggested.
    pub(crate) fn is_for_editors(&self) -> bool {
        self.name.starts_with('$')
    }
}
