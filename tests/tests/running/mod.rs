//! The loop as it runs, on plants with limits and loads.

mod callers;
mod cases;
mod first_day;
mod random;
mod reports;
