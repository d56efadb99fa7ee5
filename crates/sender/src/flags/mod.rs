//! The flags that `send` shares with `encode`, `plan`, `sim` and `train`, and what they stand for.

mod coding;
mod planning;

pub use coding::{CodingArgs, PictureArgs};
pub use planning::{BudgetArgs, PlanningArgs, RadioArgs, optimiser_help};
