//! The ways in which a session ends.

use lightlag_wire::DecodeError;
use lightlag_wire::tcpcl::TerminateReason;

/// Why a session is over.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Ending {
    /// One end sent SESS_TERM.
    #[error("it was terminated with reason code {}", .0.0)]
    Terminated(TerminateReason),
    /// The neighbour sent SESS_TERM in place of SESS_INIT.
    #[error("the neighbour declined it with reason code {}", .0.0)]
    Declined(TerminateReason),
    /// The neighbour offered TLS, and gave up when this end did not (RFC 9174, 4.3).
    #[error("the neighbour requires TLS, which this node does not offer")]
    TlsRequired,
    /// The neighbour's SESS_INIT has an unknown critical extension, or leaves no room for data.
    #[error("the neighbour's terms cannot be met")]
    Terms,
    /// The neighbour speaks this other version.
    #[error("the neighbour speaks TCPCL version {0}, not 4")]
    Version(u8),
    /// Nothing came for two keepalive intervals.
    #[error("the neighbour fell silent")]
    Idle,
    /// The neighbour sent something that cannot be read.
    #[error("the neighbour broke the protocol: {0}")]
    Protocol(#[from] DecodeError),
}
