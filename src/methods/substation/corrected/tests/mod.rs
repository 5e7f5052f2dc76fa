//! Tests of the estimator as a whole, against the scalar model and data made from known parameters.

mod documented;
mod fit;
mod model;
mod synthetic;
mod tracker;
