export interface PageOptions {
  /** Where the panel's files are served from, without a closing slash. */
  base: string;
  /** The content security policy's name for that place. */
  source: string;
  /** A browser's page talks to its host over a socket, and has to bring its own theme. */
  isBrowser?: boolean;
}

const attribute = (text: string): string => text.replaceAll('&', '&amp;').replaceAll('"', '&quot;');

export function panelPage({ base, source, isBrowser }: PageOptions): string {
  const policy = `default-src 'none'; script-src ${source}; style-src ${source}; font-src ${source}; base-uri 'none'; form-action 'none'${isBrowser ? `; connect-src ${source}; img-src data:` : ''}`;
  const sheet = (name: string): string => `<link rel="stylesheet" href="${attribute(`${base}/${name}`)}">`;
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${attribute(policy)}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Prose Console</title>
${isBrowser ? `<link rel="icon" href="data:,">${sheet('browser-theme.css')}` : ''}${sheet('main.css')}
</head>
<body><div id="root"></div><script src="${attribute(`${base}/main.js`)}"></script></body>
</html>`;
}
