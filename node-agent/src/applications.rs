//! What the user's applications find inside a node: the built-in node's socket, and this program.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use lightlag_plan::Bytes;
use lightlag_scenario::Node;

use crate::environment::Variable;

/// The variable that names the socket. Only built-in nodes have it.
pub const SOCKET_VARIABLE: &str = "LIGHTLAG_AAP_SOCKET";
/// The largest payload that the built-in node takes from an application.
pub const LARGEST_PAYLOAD: Bytes = Bytes(1_000_000_000);

/// In the node's own `/run`, where a path is short enough for a socket and leaves nothing behind.
pub(crate) const SOCKET: &str = "/run/lightlag-aap.socket";
const PROGRAMS: &str = "/run/lightlag-bin";

/// A node's PID 1 is this program, wherever its file is. The variable makes a test that calls the
/// library act as the program too.
const LIGHTLAG: &str = "#!/bin/sh\nLIGHTLAG_REEXECUTED=1 exec /proc/1/exe \"$@\"\n";

/// What tells a program in `node` where the socket is, if there is one.
pub fn socket_variable(node: &Node) -> Option<Variable> {
    node.stack.profile().is_builtin().then(|| (SOCKET_VARIABLE, SOCKET.into()))
}

/// This process's `PATH`, led by the folder in which a node has `lightlag`.
pub fn path_variable() -> Variable {
    let mut path = OsString::from(format!("{PROGRAMS}:"));
    path.push(std::env::var_os("PATH").unwrap_or_else(|| "/usr/local/bin:/usr/bin:/bin".into()));
    ("PATH", path)
}

/// Puts `lightlag` in that folder. Call it once the node has its own `/run`.
pub(crate) fn install_program() -> io::Result<()> {
    match fs::create_dir(PROGRAMS) {
        // A host without `/run` can still run everything else.
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(()),
        made => made?,
    }
    let path = Path::new(PROGRAMS).join("lightlag");
    File::options()
        .write(true)
        .create_new(true)
        .mode(0o755)
        .open(path)?
        .write_all(LIGHTLAG.as_ref())
}
