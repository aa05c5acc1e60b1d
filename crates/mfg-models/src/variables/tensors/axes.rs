//! The axes of a tensor.

/// Which of a player's variables an axis runs over. In this order, the entries of a pair lie as solvers want them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Sort {
    Noise,
    Action,
    State,
}

/// The values of one variable of one player.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Axis {
    /// 0 for the player herself, and 1 more for the other player inside each `mean`.
    pub(crate) player: usize,
    pub(crate) sort: Sort,
    /// The variable's place among those of its sort.
    pub(crate) variable: usize,
    pub(crate) length: usize,
}

/// A place on each of some axes.
pub(crate) type Point = Vec<(Axis, usize)>;

/// In rising order. The last changes fastest.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Axes(Vec<Axis>);

impl Axes {
    pub(crate) fn new(axes: impl IntoIterator<Item = Axis>) -> Self {
        let mut axes: Vec<Axis> = axes.into_iter().collect();
        axes.sort_unstable();
        axes.dedup();
        Self(axes)
    }

    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = Axis> + '_ {
        self.0.iter().copied()
    }

    pub(crate) fn union(&self, other: &Self) -> Self {
        Self::new(self.iter().chain(other.iter()))
    }

    /// Those for which `holds`.
    pub(crate) fn only(&self, holds: impl Fn(&Axis) -> bool) -> Self {
        Self(self.iter().filter(holds).collect())
    }

    pub(crate) fn has(&self, sort: Sort) -> bool {
        self.iter().any(|axis| axis.sort == sort)
    }

    /// The number of entries. It saturates, so that a limit can refuse any size.
    pub(crate) fn size(&self) -> usize {
        self.iter().fold(1, |size, axis| size.saturating_mul(axis.length))
    }

    /// The point of the entry numbered `entry`.
    pub(crate) fn point(&self, mut entry: usize) -> Point {
        let mut point = Point::new();
        for axis in self.iter().rev() {
            point.push((axis, entry % axis.length));
            entry /= axis.length;
        }
        point.reverse();
        point
    }

    /// The number of the entry at `point`, which may have further axes. Of two places on one axis, the later counts.
    pub(crate) fn entry(&self, point: &Point) -> usize {
        let place = |axis: Axis| {
            point
                .iter()
                .rfind(|(own, _)| *own == axis)
                .map_or(0, |&(_, place)| place)
        };
        self.iter().fold(0, |entry, axis| entry * axis.length + place(axis))
    }
}
