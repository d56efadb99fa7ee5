//! Keyword arguments, which stand for the command line's flags.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::calls::refusal;

/// Each part of a call takes the keywords that it knows, and any left over are a mistake. A value
/// of `None` is as if the keyword were not given.
pub struct Keywords<'py> {
    given: Option<Bound<'py, PyDict>>,
    known: Vec<&'static str>,
}

impl<'py> Keywords<'py> {
    pub fn new(given: Option<Bound<'py, PyDict>>) -> Self {
        Self { given, known: Vec::new() }
    }

    pub fn take<T: FromPyObjectOwned<'py>>(&mut self, name: &'static str) -> PyResult<Option<T>> {
        if !self.known.contains(&name) {
            self.known.push(name);
        }
        let Some(given) = &self.given else { return Ok(None) };
        let Some(value) = given.get_item(name)?.filter(|value| !value.is_none()) else {
            return Ok(None);
        };
        value.extract().map(Some).map_err(|error: T::Error| {
            let error: PyErr = error.into();
            let message = format!("{name}: {}", error.value(value.py()));
            match error.is_instance_of::<PyTypeError>(value.py()) {
                true => PyTypeError::new_err(message),
                false => refusal(message),
            }
        })
    }

    pub fn switch(&mut self, name: &'static str) -> PyResult<bool> {
        Ok(self.take(name)?.unwrap_or(false))
    }

    /// One that is written as its flag's value, or is an object that prints so.
    pub fn parse<T: FromStr<Err: Display>>(&mut self, name: &'static str) -> PyResult<Option<T>> {
        let Some(value) = self.take::<Bound<'py, PyAny>>(name)? else { return Ok(None) };
        let parsed = value.to_string().parse();
        parsed.map(Some).map_err(|error| refusal(format!("{name}: {error}")))
    }

    pub fn positive(&mut self, name: &'static str) -> PyResult<Option<f64>> {
        match self.take::<f64>(name)? {
            Some(value) if !(value > 0.0 && value.is_finite()) => {
                Err(refusal(format!("{name} is a number above 0, not {value}")))
            }
            value => Ok(value),
        }
    }

    pub fn within<T: FromPyObjectOwned<'py> + PartialOrd + Display>(
        &mut self,
        name: &'static str,
        range: RangeInclusive<T>,
    ) -> PyResult<Option<T>> {
        self.take(name)?.map(|value| within(name, value, range)).transpose()
    }

    pub fn finish(self) -> PyResult<()> {
        let names = self.given.iter().flat_map(|given| given.keys()).map(|name| name.to_string());
        match names.into_iter().find(|name| !self.known.contains(&name.as_str())) {
            Some(name) => Err(PyTypeError::new_err(format!(
                "unknown keyword '{name}'; the keywords are {}",
                self.known.join(", ")
            ))),
            None => Ok(()),
        }
    }
}

pub fn within<T: PartialOrd + Display>(
    name: &str,
    value: T,
    range: RangeInclusive<T>,
) -> PyResult<T> {
    let (least, most) = (range.start(), range.end());
    match range.contains(&value) {
        true => Ok(value),
        false => Err(refusal(format!("{name} is from {least} to {most}, not {value}"))),
    }
}

/// The one of some alternatives that is given, if any is.
pub fn at_most_one<T>(
    names: &str,
    all: impl IntoIterator<Item = Option<T>>,
) -> PyResult<Option<T>> {
    let mut given = all.into_iter().flatten();
    match (given.next(), given.next()) {
        (first, None) => Ok(first),
        _ => Err(refusal(format!("give only one of {names}"))),
    }
}
