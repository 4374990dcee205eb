//! A table that grows through a run but is one file: `probes.parquet` or `timings.parquet`.
//!
//! Parquet cannot be appended to. New rows go to segments in the scratch folder, each named by the
//! number of its first row, and from time to time the table is written again with them. The rows
//! are thus the table's, then those of the segments that follow on from it; a crash at any point
//! can only leave extra segments, which their numbers give away.

use std::path::{Path, PathBuf};

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use super::atomic;
use super::error::{Error, Result};
use super::folder::Folder;
use super::table::{self, TableFile};

const SUFFIX: &str = ".rows";

fn prefix(name: &str) -> String {
    name.replace(".parquet", "-")
}

/// The segments of the table `name`, each with the number of its first row.
pub(super) fn segments(scratch: &Path, name: &str) -> Result<Vec<(u64, PathBuf)>> {
    atomic::numbered(scratch, &prefix(name), SUFFIX)
}

pub(super) struct Ledger {
    path: PathBuf,
    scratch: PathBuf,
    prefix: String,
    schema: SchemaRef,
    /// The rows in the table and the closed segments.
    pub(super) rows: u64,
    /// The rows in the table alone, once it has been written.
    published: Option<u64>,
    /// The segment that is being written, and its rows.
    open: Option<(TableFile, u64)>,
}

impl Ledger {
    /// Continues after the first `rows` rows of the table `name`. Changes no file: later rows stay
    /// until it is published.
    pub(super) fn new(folder: &Folder, name: &str, schema: SchemaRef, rows: u64) -> Self {
        let (path, scratch) = (folder.path().join(name), folder.scratch());
        let prefix = prefix(name);
        Self { path, scratch, prefix, schema, rows, published: None, open: None }
    }

    pub(super) fn append(&mut self, batch: &RecordBatch) -> Result<()> {
        let (mut segment, rows) = match self.open.take() {
            Some(open) => open,
            None => {
                let path = self.scratch.join(format!("{}{}{SUFFIX}", self.prefix, self.rows));
                (TableFile::create(path, &self.scratch, &self.schema)?, 0)
            }
        };
        segment.write(batch)?;
        self.open = Some((segment, rows + batch.num_rows() as u64));
        Ok(())
    }

    /// Makes the rows so far durable.
    pub(super) fn close_segment(&mut self) -> Result<()> {
        if let Some((segment, rows)) = self.open.take() {
            segment.commit()?;
            self.rows += rows;
        }
        Ok(())
    }

    /// Makes the table hold exactly the rows so far.
    pub(super) fn publish(&mut self) -> Result<()> {
        self.close_segment()?;
        if self.published == Some(self.rows) {
            return Ok(());
        }
        let table = self.draft()?;
        self.replace(table)
    }

    /// The table with exactly the durable rows, not yet in place.
    pub(super) fn draft(&self) -> Result<TableFile> {
        let mut table = TableFile::create(self.path.clone(), &self.scratch, &self.schema)?;
        let earlier = self.path.exists().then(|| (0, self.path.clone()));
        let mut copied = 0;
        for (first_row, path) in earlier.into_iter().chain(self.segments()?) {
            if first_row != copied || copied == self.rows {
                continue;
            }
            for batch in table::read(&path, &self.schema)? {
                let batch = batch.map_err(|cause| Error::unusable(&path, cause))?;
                let wanted = (self.rows - copied).min(batch.num_rows() as u64);
                table.write(&batch.slice(0, wanted as usize))?;
                copied += wanted;
            }
        }
        if copied < self.rows {
            let reason = format!("only {copied} of its {} rows are left", self.rows);
            return Err(Error::unusable(&self.path, reason));
        }
        Ok(table)
    }

    /// Puts a draft in place, which makes every segment needless.
    pub(super) fn replace(&mut self, draft: TableFile) -> Result<()> {
        draft.commit()?;
        self.published = Some(self.rows);
        self.segments()?.iter().try_for_each(|(_, path)| atomic::remove(path))
    }

    fn segments(&self) -> Result<Vec<(u64, PathBuf)>> {
        atomic::numbered(&self.scratch, &self.prefix, SUFFIX)
    }
}
