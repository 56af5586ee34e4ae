//! `NO_PROXY`, as Go reads it: addresses, ranges and domains, each perhaps with a port.

use std::net::IpAddr;

use url::{Host, Url};

pub(super) fn exempts(list: &str, url: &Url) -> bool {
    let mut items = list
        .split(',')
        .map(str::trim)
        .filter(|item| !item.is_empty());
    items.any(|item| item == "*" || covers(&item.to_ascii_lowercase(), url))
}

fn covers(item: &str, url: &Url) -> bool {
    let address = match url.host() {
        Some(Host::Ipv4(address)) => Some(IpAddr::from(address)),
        Some(Host::Ipv6(address)) => Some(IpAddr::from(address).to_canonical()),
        _ => None,
    };
    if let Some((network, bits)) = item.split_once('/') {
        let range = network.parse().ok().zip(bits.parse().ok());
        return address
            .zip(range)
            .is_some_and(|(address, (network, bits))| is_within(address, network, bits));
    }
    let (name, port) = split_port(item);
    if port.is_some_and(|port| port.parse().ok() != url.port_or_known_default()) {
        return false;
    }
    match (address, url.domain()) {
        (Some(address), _) => name.trim_matches(['[', ']']).parse() == Ok(address),
        (None, domain) => domain.is_some_and(|domain| is_in_domain(domain, name)),
    }
}

fn split_port(item: &str) -> (&str, Option<&str>) {
    match item.rsplit_once(':') {
        Some((name, port)) if name.ends_with(']') || !name.contains(':') => (name, Some(port)),
        _ => (item, None),
    }
}

/// A bare domain covers itself and the names below it. With `.` or `*.` before it, it covers only those below.
fn is_in_domain(domain: &str, pattern: &str) -> bool {
    let pattern = pattern
        .strip_prefix('*')
        .filter(|rest| rest.starts_with('.'))
        .unwrap_or(pattern);
    let Some(before) = domain.strip_suffix(pattern).filter(|_| !pattern.is_empty()) else {
        return false;
    };
    pattern.starts_with('.') || before.is_empty() || before.ends_with('.')
}

fn is_within(address: IpAddr, network: IpAddr, bits: u32) -> bool {
    match (address, network) {
        (IpAddr::V4(address), IpAddr::V4(network)) => {
            (address.to_bits() ^ network.to_bits()).leading_zeros() >= bits
        }
        (IpAddr::V6(address), IpAddr::V6(network)) => {
            (address.to_bits() ^ network.to_bits()).leading_zeros() >= bits
        }
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_form_covers_what_it_does_in_go() {
        let cases = [
            ("*", "http://a.test", true),
            ("a.test", "http://a.test", true),
            (" A.test ,", "http://b.a.test", true),
            ("a.test", "http://ba.test", false),
            (".a.test", "http://a.test", false),
            ("*.a.test", "http://b.a.test", true),
            ("a.test:443", "https://a.test", true),
            ("a.test:443", "http://a.test", false),
            (":80", "http://a.test", false),
            ("10.0.0.0/8", "http://10.9.8.7:81", true),
            ("10.0.0.0/8", "http://11.0.0.0", false),
            ("10.0.0.0/33", "http://10.0.0.0", false),
            ("10.0.0.1:81", "http://10.0.0.1:81", true),
            ("0.0.1", "http://10.0.0.1", false),
            ("fd00::/8", "http://[fd12::1]", true),
            ("::1", "http://[::1]:81", true),
            ("[::1]:81", "http://[::1]:82", false),
        ];
        for (list, url, expected) in cases {
            assert_eq!(
                exempts(list, &Url::parse(url).unwrap()),
                expected,
                "{list} {url}"
            );
        }
    }
}
