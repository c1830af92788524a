//! A solver's state: model parts, typed variables, their history, and properties.
//!
//! All of it is made of sets and tags, so commits, checkpoints and deletion carry it like the rest
//! of the mesh. The current values of a variable are the ordinary tag of its name, and a part is
//! the group of its path. The rest is in hidden tags whose names start with `model.`.
//!
//! ```
//! use meshstore::model::{DELTA_TIME, On, ModelPart, TIME, Variable};
//! # let folder = tempfile::tempdir().unwrap();
//! # let store = meshstore::Store::create(folder.path().join("model.mstore"))?;
//!
//! const DISPLACEMENT: Variable<[f64; 3]> = Variable::new("DISPLACEMENT");
//! const DISPLACEMENT_Y: Variable<f64> = DISPLACEMENT.y();
//!
//! let mut tx = store.transaction()?;
//! let beam = ModelPart::create(&mut tx, "Beam")?;
//! let tip = beam.create_nodes(&mut tx, &[7], [&[1.0], &[0.0], &[0.0]])?.first();
//! beam.set_buffer_depth(&mut tx, 2)?;
//! beam.add_historical(&mut tx, DISPLACEMENT, On::Nodes)?;
//! beam.set_info(&mut tx, DELTA_TIME, 0.5)?;
//!
//! let [now, before] = [beam.historical(&tx, DISPLACEMENT, 0)?, beam.historical(&tx, DISPLACEMENT, 1)?];
//! now.set(&mut tx, tip, [0.0, -1.0, 0.0])?;
//! beam.advance(&mut tx)?;
//! beam.historical(&tx, DISPLACEMENT_Y, 0)?.set(&mut tx, tip, -2.0)?;
//!
//! assert_eq!(now.get(&tx, tip)?, [0.0, -2.0, 0.0]);
//! assert_eq!(before.get(&tx, tip)?, [0.0, -1.0, 0.0]);
//! assert_eq!(beam.info(&tx, 0)?.get(TIME)?, 0.5);
//! # Ok::<(), meshstore::Error>(())
//! ```

mod class;
pub(crate) mod components;
mod create;
mod dofs;
mod field;
mod history;
mod layout;
mod members;
mod part;
mod process;
mod properties;
mod record;
mod registry;
mod table;
mod values;
mod variable;

pub use class::{CellType, Class};
pub use field::Field;
pub use history::On;
pub(crate) use history::forget_undeclared;
pub use layout::{Kind, Layout, Shape};
pub use part::ModelPart;
pub use process::{DELTA_TIME, STEP, TIME};
pub use properties::Properties;
pub(crate) use registry::variable_of;
pub use registry::{declare, delete_variable, variables};
pub use table::Table;
pub use values::{Datum, Values};
pub use variable::{Complex, Data, Variable};
