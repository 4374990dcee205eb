//! A model as one page that opens offline. It holds the model file as it is.

use super::Tables;
use crate::report::page;
use crate::run::{Destination, Error};

const TEMPLATE: &str = include_str!("../../web/reduced.html");
/// Modules, each after those that it imports.
const SCRIPTS: [&str; 3] = [
    include_str!("../../web/reduced-model.js"),
    include_str!("../../web/reduced-view.js"),
    include_str!("../../web/reduced.js"),
];

/// Writes the page on which dragging deforms the body.
pub fn write_page(tables: &Tables, to: &Destination) -> Result<(), Error> {
    to.write(|out| {
        page::begin(out, TEMPLATE)?;
        page::block(out, "model", &tables.encode())?;
        page::finish(out, &SCRIPTS)
    })
}
