//! The names and shapes of a network's weights.

/// One tensor among a solver's weights, such as a layer's matrix.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Parameter {
    /// Its name in a safetensors file, such as `value.output.weight`.
    pub name: String,
    /// Its length along each axis. The last axis runs fastest.
    pub shape: Vec<usize>,
}

impl Parameter {
    /// Gathers the two.
    pub fn new(name: impl Into<String>, shape: impl Into<Vec<usize>>) -> Self {
        Self {
            name: name.into(),
            shape: shape.into(),
        }
    }

    /// The number of its entries.
    pub fn size(&self) -> usize {
        self.shape.iter().product()
    }

    /// Each of `parameters` with its part of the flat `weights`, as far as those reach.
    #[doc(hidden)]
    pub fn split<'a, T>(parameters: &'a [Self], mut weights: &'a [T]) -> impl Iterator<Item = (&'a Self, &'a [T])> {
        parameters
            .iter()
            .map_while(move |parameter| Some((parameter, weights.split_off(..parameter.size())?)))
    }
}
