//! Session and serial numbers.

use lightlag_wire::ltp::{Role, SessionId};
use rand::Rng;
use rand_pcg::Pcg32;

use super::LtpSettings;

/// ION reads a session number into 32 bits.
const LAST_SESSION: u64 = u32::MAX as u64;

/// Each restart begins this much further on, clear of the sessions that neighbours remember.
const SESSIONS_PER_LIFE: u64 = 1 << 24;

/// A first serial number is random (RFC 5326, 3.2.1). Below this, it takes two bytes.
const FIRST_SERIALS: u32 = (1 << 14) - 1;

/// One neighbour's share of the engine's session numbers: every n-th, with n neighbours.
#[derive(Debug)]
pub struct SessionNumbers {
    engine: u64,
    next: u64,
    step: u64,
}

impl SessionNumbers {
    pub fn new(settings: &LtpSettings) -> Self {
        let life = u64::from(settings.restarts) * SESSIONS_PER_LIFE % (LAST_SESSION + 1);
        let next = life + settings.neighbour as u64 + 1;
        Self { engine: settings.engine.0, next, step: settings.neighbours.max(1) as u64 }
    }

    pub fn next(&mut self) -> SessionId {
        if self.next > LAST_SESSION {
            self.next = (self.next - 1) % self.step + 1;
        }
        self.next += self.step;
        SessionId { originator: self.engine, number: self.next - self.step }
    }
}

#[derive(Debug)]
pub struct SerialNumbers(Pcg32);

impl SerialNumbers {
    pub fn new(settings: &LtpSettings, role: Role) -> Self {
        let LtpSettings { engine, neighbour, restarts, seed, .. } = *settings;
        let parts = [engine.0, neighbour as u64, restarts.into(), role as u64];
        Self(lightlag_plan::seed::stream(seed, parts))
    }

    /// The first checkpoint's or report's number in a session. Later ones count up from it.
    pub fn first(&mut self) -> u64 {
        u64::from(self.0.next_u32() % FIRST_SERIALS) + 1
    }
}
