//! The candle engine: networks as candle modules, trained by candle's own backward pass.

mod choice;
mod convert;
mod formulas;
mod networks;
mod optimisers;
mod seeded;
mod stencil;
mod tape;
mod trainer;
mod usual;
mod vetting;

pub use choice::{Modules, Role};
pub use convert::{from_candle, to_numbers};
pub use formulas::{Formulas, Operand};
pub use networks::{Built, Networks, Part, Sensitivity};
pub use stencil::Stencil;
pub use tape::Tape;
pub use trainer::ModuleTrainer;
