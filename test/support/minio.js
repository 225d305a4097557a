// Runs MinIO on loopback. For the interop tests only.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { provideMinio } from "../../scripts/minio.js";
import { withServer } from "./server.js";

const credentials = { accessKeyId: "bunquet", secretAccessKey: "se/cr+et of the tests" };

/** The server also takes a bucket as `BUCKET.store.test`. */
export async function startMinio() {
  const program = provideMinio();
  // A server that has just closed leaves its port free.
  const endpoint = await withServer(undefined, ({ origin }) => origin);
  const home = mkdtempSync(join(tmpdir(), "bunquet-minio-"));
  const env = {
    HOME: home,
    MINIO_ROOT_USER: credentials.accessKeyId,
    MINIO_ROOT_PASSWORD: credentials.secretAccessKey,
    MINIO_DOMAIN: "store.test",
    // With these it has no console, and contacts no other host.
    MINIO_BROWSER: "off",
    MINIO_UPDATE: "off",
    MINIO_CALLHOME_ENABLE: "off",
  };
  const args = ["server", "--quiet", "--address", new URL(endpoint).host, join(home, "store")];
  const child = spawn(program, args, { env, stdio: ["ignore", "ignore", "inherit"] });
  const ended = once(child, "exit");
  async function stop() {
    child.kill("SIGKILL");
    await ended;
    rmSync(home, { recursive: true, force: true });
  }
  try {
    for (let tries = 0; !(await fetch(`${endpoint}/minio/health/cluster`).catch(() => {}))?.ok; tries++) {
      assert.ok(child.exitCode === null && tries < 1200, "MinIO did not start");
      await sleep(50);
    }
  } catch (error) {
    await stop();
    throw error;
  }
  return { s3: { endpoint, credentials }, stop };
}
