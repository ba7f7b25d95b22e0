/** Each theme's name in the editor, and the kind that a webview is told. */
export const THEMES = {
  dark: { name: 'Dark Modern', kind: 'vscode-dark' },
  light: { name: 'Light Modern', kind: 'vscode-light' },
  'high-contrast': { name: 'Dark High Contrast', kind: 'vscode-high-contrast' },
  'high-contrast-light': { name: 'Light High Contrast', kind: 'vscode-high-contrast-light' },
};

export type Theme = keyof typeof THEMES;

export const EVERY_THEME = Object.keys(THEMES) as Theme[];

/** The user settings that every window starts with. */
export const QUIET_SETTINGS = {
  'workbench.startupEditor': 'none',
  'chat.disableAIFeatures': true,
  'workbench.secondarySideBar.defaultVisibility': 'hidden',
  'workbench.colorTheme': THEMES.dark.name,
  'workbench.tips.enabled': false,
  'editor.minimap.enabled': false,
  'files.autoSave': 'off',
  'git.enabled': false,
  'workbench.reduceMotion': 'on',
  'editor.cursorBlinking': 'solid',
  'typescript.tsserver.useSyntaxServer': 'always',
  'files.watcherExclude': { '**/node_modules/**': true },
  'search.followSymlinks': false,
  'npm.autoDetect': 'off',
  'remote.autoForwardPorts': false,
  'typescript.disableAutomaticTypeAcquisition': true,
  'window.dialogStyle': 'custom',
  'terminal.integrated.gpuAcceleration': 'off',
  'terminal.integrated.stickyScroll.enabled': false,
  // With these, the window does not remember what an earlier test did.
  'workbench.editor.restoreViewState': false,
  'workbench.commandPalette.history': 0,
  'search.quickOpen.includeHistory': false,
};
