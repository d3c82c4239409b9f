//! Where in the results folder each node's files go.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use lightlag_scenario::Node;
use serde::{Deserialize, Serialize};

/// The paths within one results folder.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Folders {
    /// Absolute, and free of symbolic links.
    results: PathBuf,
}

impl Folders {
    /// Makes the folders for logs and for nodes inside `results`, which must exist.
    pub fn create(results: &Path) -> io::Result<Self> {
        let folders = Self { results: fs::canonicalize(results)? };
        folders.all().iter().try_for_each(fs::create_dir_all)?;
        Ok(folders)
    }

    /// The same paths relative to any results folder.
    pub fn relative() -> Self {
        Self { results: PathBuf::new() }
    }

    /// The results folder.
    pub fn results(&self) -> &Path {
        &self.results
    }

    /// The current folder of the node's programs.
    pub fn working(&self, node: &Node) -> PathBuf {
        self.results.join("nodes").join(&node.host)
    }

    /// The output of the node's agent and stack.
    pub fn node_log(&self, node: &Node) -> PathBuf {
        self.log(node, "node")
    }

    /// The output of the node's command of this name.
    pub fn log(&self, node: &Node, name: &str) -> PathBuf {
        self.results.join("logs").join(&node.host).join(format!("{name}.log"))
    }

    pub(crate) fn all(&self) -> [PathBuf; 3] {
        [self.results.clone(), self.results.join("logs"), self.results.join("nodes")]
    }
}

/// Appends, so that a restart keeps what came before it.
pub(crate) fn open_log(path: &Path) -> io::Result<File> {
    path.parent().into_iter().try_for_each(fs::create_dir_all)?;
    File::options().create(true).append(true).custom_flags(libc::O_NOFOLLOW).open(path)
}
