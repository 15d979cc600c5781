// A self-signed certificate for 127.0.0.1, spelled out in DER because Node can read certificates but not make them.

import { generateKeyPairSync, sign } from "node:crypto";

const hex = (text) => Buffer.from(text, "hex");
const sequence = (...parts) => tagged(0x30, ...parts);

function tagged(tag, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const length = body.length < 128 ? [body.length] : [0x81, body.length];
  return Buffer.concat([Buffer.of(tag, ...length), body]);
}

export function certificate() {
  const { publicKey, privateKey } = generateKeyPairSync("ed25519");
  const ed25519 = sequence(hex("06032b6570"));
  const name = sequence(tagged(0x31, sequence(hex("0603550403"), tagged(0x0c, "test"))));
  const validity = sequence(tagged(0x17, "200101000000Z"), tagged(0x18, "99991231235959Z"));
  const loopback = sequence(hex("0603551d11"), tagged(0x04, sequence(tagged(0x87, [127, 0, 0, 1]))));
  const versionAndSerial = hex("a003020102020101");
  const subjectKey = publicKey.export({ type: "spki", format: "der" });
  const extensions = tagged(0xa3, sequence(loopback));
  const content = sequence(versionAndSerial, ed25519, name, validity, name, subjectKey, extensions);
  const signed = sequence(content, ed25519, tagged(0x03, [0], sign(null, content, privateKey)));
  return {
    key: privateKey.export({ type: "pkcs8", format: "pem" }),
    cert: `-----BEGIN CERTIFICATE-----\n${signed.toString("base64")}\n-----END CERTIFICATE-----\n`,
  };
}
