//! Does one thing to the bundle on standard input, with Hardy's codec.
//!
//! - `sign` writes it with an integrity block (RFC 9173) over its primary block and its payload.
//! - `verify` fails unless both are signed and unchanged.
//! - `report` prints the status report that it carries.

use std::error::Error;
use std::io::{Read, Write};

use hardy_bpv7::bpsec::key::{Key, KeyAlgorithm, KeySet, Operation, Type};
use hardy_bpv7::bpsec::rfc9173::ScopeFlags;
use hardy_bpv7::bpsec::signer::{Context, Signer};
use hardy_bpv7::bundle::ParsedBundle;
use hardy_bpv7::status_report::AdministrativeRecord;

const PRIMARY: u64 = 0;
const PAYLOAD: u64 = 1;

fn main() -> Result<(), Box<dyn Error>> {
    let key = Key {
        key_type: Type::OctetSequence { key: Box::new([0x4c; 32]) },
        key_algorithm: Some(KeyAlgorithm::HS256),
        operations: Some([Operation::Sign, Operation::Verify].into_iter().collect()),
        ..Key::default()
    };
    let (keys, mut bytes) = (KeySet::new(vec![key.clone()]), Vec::new());
    std::io::stdin().read_to_end(&mut bytes)?;
    let bundle = ParsedBundle::parse_with_keys(&bytes, &keys)?.bundle;
    match std::env::args().nth(1).as_deref() {
        Some("sign") => {
            let mut signer = Signer::new(&bundle, &bytes);
            for block in [PRIMARY, PAYLOAD] {
                let (context, source) =
                    (Context::HMAC_SHA2(ScopeFlags::default()), bundle.id.source.clone());
                signer =
                    signer.sign_block(block, context, source, &key).map_err(|(_, error)| error)?;
            }
            std::io::stdout().write_all(&signer.rebuild()?)?;
        }
        Some("verify") => {
            for block in [PRIMARY, PAYLOAD] {
                if !bundle.verify_block(block, &bytes, &keys)? {
                    return Err(format!("block {block} is not signed").into());
                }
            }
        }
        Some("report") => {
            let payload = bundle.blocks[&PAYLOAD].payload(&bytes).ok_or("no payload")?;
            let AdministrativeRecord::BundleStatusReport(report) =
                hardy_cbor::decode::parse(payload)?;
            let all = [report.received, report.forwarded, report.delivered, report.deleted];
            let times = all.map(|status| status.map(|it| it.0.is_some()));
            println!("{} {times:?} {:?}", report.bundle_id.source, report.reason);
        }
        _ => return Err("usage: hardy-bundle sign|verify|report <BUNDLE".into()),
    }
    Ok(())
}
