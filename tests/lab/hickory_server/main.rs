//! Serves one zone file with Hickory DNS's library: hickory-authority ADDRESS ZONE FILE [signed]

use std::{env, error::Error, sync::Arc, time::Duration};

use tokio::net::{TcpListener, UdpSocket};
use trust_dns_client::rr::dnssec::{Algorithm, KeyFormat, KeyPair, Private, SigSigner};
use trust_dns_client::rr::Name;
use trust_dns_server::authority::{Catalog, ZoneType};
use trust_dns_server::store::file::{FileAuthority, FileConfig};
use trust_dns_server::ServerFuture;

fn new_signer(zone: &Name) -> Result<SigSigner, Box<dyn Error>> {
    let algorithm = Algorithm::ECDSAP256SHA256;
    let secret = KeyPair::<Private>::generate_pkcs8(algorithm)?;
    let key = KeyFormat::Pkcs8.decode_key(&secret, None, algorithm)?;
    let validity = Duration::from_secs(86400);
    Ok(SigSigner::dnssec(key.to_dnskey(algorithm)?, key, zone.clone(), validity))
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let (address, zone) = (&arguments[0], Name::from_ascii(&arguments[1])?);
    let file = FileConfig { zone_file_path: arguments[2].clone() };
    let mut authority =
        FileAuthority::try_from_config(zone.clone(), ZoneType::Primary, false, None, &file)?;
    if arguments.len() > 3 {
        authority.add_zone_signing_key_mut(new_signer(&zone)?)?;
        authority.secure_zone_mut()?;
    }
    let mut catalog = Catalog::new();
    catalog.upsert(zone.into(), Box::new(Arc::new(authority)));

    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    runtime.block_on(async {
        let mut server = ServerFuture::new(catalog);
        server.register_socket(UdpSocket::bind(address).await?);
        server.register_listener(TcpListener::bind(address).await?, Duration::from_secs(10));
        Ok(server.block_until_done().await?)
    })
}
