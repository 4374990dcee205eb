//! Run folders, read back with arrow2: a reader that shares no code with the writer.

mod folder;
mod reader;
mod reading;
mod resume;
mod skin;
mod tables;
