export { type S3UrlOptions, s3StoreFromUrl } from './aws/index.js';
export { type FileSinkOptions, type FileSource, fileSink, fileSource } from './files/source-and-sink.js';
export { type RcloneStoreOptions, rcloneStore } from './rclone/index.js';
export { type SshStoreOptions, sshStore } from './ssh/index.js';
export { openStore, openStores } from './stores/address.js';
export { type CommandOptions, commandOutput } from './stores/command-output.js';
export { directoryStore } from './stores/directory.js';
export { type DirectorySinksOptions, directorySinks } from './stores/directory-sinks.js';
