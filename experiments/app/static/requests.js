// Asking the server. `answers.py` has the other side.

export const TAB = crypto.randomUUID();

/** Send a request, and return its answer. A refusal is thrown as an error with the server's message. */
export async function ask(path, request = {}) {
  let reply;
  try {
    reply = await fetch(path, {method: "POST", body: JSON.stringify({tab: TAB, ...request})});
  } catch {
    throw new Error("The server does not answer. If it has stopped, start it again with: attofox app");
  }
  if (!reply.ok) {
    throw new Error(`The server refused that request (${reply.status}). It takes files of up to 35 MB in all.`);
  }
  const answer = await reply.json();
  if (answer.error) {
    throw Object.assign(new Error(answer.error), {missing: answer.missing});
  }
  return answer;
}

/** Return the part of a request that says which scenario it is about. */
export function about(setting) {
  const values = setting.set_keys.map((key) => [key, setting.scenario[key]]);
  return {scenario: Object.fromEntries(values), setting: setting.number};
}
