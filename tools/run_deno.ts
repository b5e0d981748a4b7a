/** Runs the Deno that runs this script, with no shell between. If it fails, so does the script. */
export function runDeno(...args: string[]): void {
  const command = new Deno.Command(Deno.execPath(), { args, stdout: "inherit", stderr: "inherit" });
  const { success } = command.outputSync();
  if (!success) Deno.exit(1);
}
