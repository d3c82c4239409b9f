//! How an expectation names the flow of an application: by its two endpoints.

use lightlag_event::ApplicationBundle;
use lightlag_plan::Problem;
use lightlag_plan::text::quoted;

/// Whether `name` is meant for such a flow, rightly written or not.
pub(super) fn is_meant(name: &str) -> bool {
    let scheme = name.trim().split_once(':').map(|(scheme, _)| scheme.to_lowercase());
    matches!(scheme.as_deref(), Some("ipn" | "dtn"))
}

/// The name as results spell it.
pub(super) fn parse(name: &str) -> Result<String, Problem> {
    let ends = name.split_once('>').and_then(|(source, destination)| {
        // An endpoint's own name may end with a dash, and a number cannot.
        let source = endpoint(source).or_else(|| endpoint(source.strip_suffix('-')?))?;
        Some(ApplicationBundle::flow_name(&source, &endpoint(destination)?))
    });
    ends.ok_or_else(|| {
        Problem::new(format!("{} is not a pair of endpoints", quoted(name)))
            .remedy("name an application's flow by its source and destination: ipn:1.5>ipn:3.5")
    })
}

fn endpoint(text: &str) -> Option<String> {
    let (scheme, rest) = text.trim().split_once(':')?;
    match scheme.to_lowercase().as_str() {
        "dtn" if !rest.is_empty() && !rest.contains('>') => Some(format!("dtn:{rest}")),
        "ipn" => {
            let numbers: Option<Vec<u64>> = rest.split('.').map(|it| it.parse().ok()).collect();
            match numbers?[..] {
                // RFC 9758: the default allocator, 0, is not written.
                [node, service] | [0, node, service] => Some(format!("ipn:{node}.{service}")),
                [allocator, node, service] => Some(format!("ipn:{allocator}.{node}.{service}")),
                _ => None,
            }
        }
        _ => None,
    }
}
