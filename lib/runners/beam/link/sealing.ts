// The pipeline is staged in the same bucket as the mailbox, so a shared key in it would hide nothing from the bucket's
// readers. It holds the driver's public key instead, and each request agrees on a key of its own with that.
import { createCipheriv, createDecipheriv, createECDH, hkdfSync, randomBytes, type ECDH } from 'node:crypto';

const CURVE = 'prime256v1';
const PUBLIC_KEY_BYTES = 65;
const CIPHER = 'aes-256-gcm';
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** The key of one request and its answer. Under another `id` it opens neither, so a copy is not served. */
class Exchange {
  readonly #key: Buffer;

  constructor(own: ECDH, other: Buffer, id: string) {
    this.#key = Buffer.from(hkdfSync('sha256', own.computeSecret(other), '', id, 32));
  }

  seal(plain: Buffer): Buffer {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv(CIPHER, this.#key, nonce);
    return Buffer.concat([nonce, cipher.update(plain), cipher.final(), cipher.getAuthTag()]);
  }

  /** Throws if the bytes were changed. */
  open(sealed: Buffer): Buffer {
    const decipher = createDecipheriv(CIPHER, this.#key, sealed.subarray(0, NONCE_BYTES), { authTagLength: TAG_BYTES });
    decipher.setAuthTag(sealed.subarray(-TAG_BYTES));
    return Buffer.concat([decipher.update(sealed.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]);
  }
}

export function sealRequest(
  request: Buffer,
  id: string,
  driverKey: string,
): { readonly sealed: Buffer; openAnswer(sealed: Buffer): Buffer } {
  const own = createECDH(CURVE);
  const publicKey = own.generateKeys();
  const exchange = new Exchange(own, Buffer.from(driverKey, 'base64'), id);
  return { sealed: Buffer.concat([publicKey, exchange.seal(request)]), openAnswer: (sealed) => exchange.open(sealed) };
}

/** The private half never leaves the driver's memory. */
export class DriverKey {
  readonly #own = createECDH(CURVE);
  readonly publicKey = this.#own.generateKeys('base64');

  /** Undefined for what no worker of this job sealed. */
  openRequest(
    sealed: Buffer,
    id: string,
  ): { readonly request: Buffer; sealAnswer(answer: Buffer): Buffer } | undefined {
    try {
      const exchange = new Exchange(this.#own, sealed.subarray(0, PUBLIC_KEY_BYTES), id);
      return {
        request: exchange.open(sealed.subarray(PUBLIC_KEY_BYTES)),
        sealAnswer: (answer) => exchange.seal(answer),
      };
    } catch {
      return undefined;
    }
  }
}
