//! The formats that readings come in, and that events go out in.

pub mod avro;
pub mod json;
pub mod table;

#[cfg(test)]
mod damage;
