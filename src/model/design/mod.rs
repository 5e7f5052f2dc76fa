//! Design data in the registry: areas, design flows, geometry and the like.

mod data;
mod keys;
mod value;

pub use data::DesignData;
pub use keys::DesignKey;
pub use value::FilmCorrection;
